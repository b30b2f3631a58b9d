package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class DecisionTest {
    private final MethodState method = new MethodState("Shop/Get", null, 0);

    /** The budget is 2 s. Calls wait 100 ms for the executor, and the backlog is half a second of work. */
    private static SheddingRule.Load load(boolean stalled) {
        return new SheddingRule.Load(
                50e6, CallCounts.ZERO, 2e9, 3000 / 1e9, 1000 / 1e9, 10e6, 10, 500, 100e6, false, stalled);
    }

    @Test
    void limitingAMethodIsExplainedByItsRatesAndItsBaselineIfThatIsKnown() {
        StatsWindow second = new StatsWindow(new CallCounts(3000, 0, 0, 0, 0, 1000, 0, 0, 0), 1e9, 0, 200, 2e9, false);
        assertThat(Decision.limited(method, "it surges", second).reason())
                .isEqualTo("Shop/Get is limited, since it surges: 200 calls are in flight, "
                        + "3000 arrive and 1000 end in a second, and one usually takes an unknown time.");

        method.stats = method.stats.withBaseline(10e6);

        assertThat(Decision.limited(method, "it surges", second).reason()).endsWith("one usually takes 10 ms.");
    }

    @Test
    void releasingAMethodIsExplainedByItsPresentAndUsualRates() {
        method.stats = new MethodStats(0, 0, 1000 / 1e9, 0, 0, 900 / 1e9, 0, 0);

        assertThat(Decision.released(method, "it is calm").reason())
                .isEqualTo("Shop/Get is no longer limited, since it is calm: "
                        + "900 calls arrive in a second, and 1000 usually do.");
    }

    @Test
    void sheddingIsExplainedByALatencyThatIncludesTheWaitForTheExecutor() {
        assertThat(Decision.shedding(method, true, load(false)).reason())
                .endsWith("3000 calls arrive and 1000 end in a second, "
                        + "and a new one takes 600 ms of the 2000 ms that it has.");
    }

    @Test
    void aClosedLoopIsExplainedByTheFallOfItsRate() {
        ClosedLoopRule loop = new ClosedLoopRule(1000, 1e9, 3000 / 1e9, 0, 0);

        assertThat(Decision.closedLoop(method, loop).reason()).endsWith("their rate fell from 3000 to 1000 a second.");
    }

    @Test
    void aStallIsToldFromItsEnd() {
        assertThat(Decision.stall(method, load(true)).reason())
                .isEqualTo("No call has been answered for 250 ms, and 500 wait or are in flight.");
        assertThat(Decision.stall(method, load(false)).reason()).startsWith("Calls are answered again");
    }

    @Test
    void aTimeBelowAMillisecondKeepsTwoDecimals() {
        assertThat(Decision.millis(250_000)).isEqualTo("0.25 ms");
    }
}
