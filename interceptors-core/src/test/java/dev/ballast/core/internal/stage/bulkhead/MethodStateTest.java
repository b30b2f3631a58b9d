package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The baseline is 10 ms and the budget 2 s. */
class MethodStateTest {
    private final MethodTraffic traffic = new MethodTraffic();
    private final MethodState method = traffic.method;

    private StatsWindow readAt(int millis) {
        return method.read(millis * 1_000_000L);
    }

    @Test
    void aMethodIsStalledAfterAnEighthOfItsBudgetWithoutAnAnswer() {
        traffic.count(0, 0, 0, 1);

        readAt(200);
        assertThat(method.stalled).isFalse();
        readAt(300);
        assertThat(method.stalled).isTrue();
    }

    @Test
    void theFirstCallAfterAQuietSpellIsNoStall() {
        traffic.count(1, 0, 0, 1);

        readAt(10_000);

        assertThat(method.stalled).isFalse();
    }

    @ParameterizedTest
    @CsvSource({"0, 0, true", "1, 0, false", "0, 1, false"})
    void aSilentMethodIsIdleOnlyIfNoCallArrivesOrIsInFlight(int arrived, int inFlight, boolean idle) {
        method.limit();
        traffic.count(arrived, 0, 0, inFlight);

        readAt(300);

        assertThat(method.isIdle()).isEqualTo(idle);
    }

    @Test
    void onlyTheFirstSuccessAfterAStallIsARecovery() {
        method.stalled = true;
        method.limit();
        readAt(100);
        assertThat(method.hasJustRecovered()).isFalse();

        traffic.count(0, 0, 1, 0);
        readAt(200);
        assertThat(method.hasJustRecovered()).isTrue();

        traffic.count(0, 0, 1, 0);
        readAt(300);
        assertThat(method.hasJustRecovered()).isFalse();
    }

    @Test
    void aWindowLastsAtLeastHalfABaseline() {
        method.stats = method.stats.withBaseline(1e9);

        assertThat(readAt(400)).isNull();
        assertThat(readAt(600)).isNotNull();
    }

    @ParameterizedTest
    @CsvSource({"200, 300", "1000, 500"})
    void duringABacklogAWindowIsHalfAsLongAgainAsTheLastUpToAQuarterOfTheBudget(int lastMillis, int nextMillis) {
        method.backloggedWindow = new StatsWindow(CallCounts.ZERO, lastMillis * 1e6, 0, 0, 2e9, false);

        assertThat(readAt(nextMillis - 10)).isNull();
        assertThat(readAt(nextMillis + 10)).isNotNull();
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "slower calls without a backlog, 300, 5, 20, false, true",
        "a steady backlog, 100, 200, 20, false, true",
        "a growing backlog, 300, 200, 20, false, false",
        "much slower calls beside a limited method, 100, 5, 20, true, false",
        "slightly slower calls beside a limited method, 100, 5, 12, true, true"
    })
    void theBaselineIsNotLearnedFromCallsThatMayHaveQueued(
            String situation, int arrived, int inFlight, int millis, boolean othersLimited, boolean learns) {
        CallCounts hundredEnded = new CallCounts(arrived, 0, 0, 0, 0, 100, 0, 0, 100L * millis * 1_000_000);
        StatsWindow window = new StatsWindow(hundredEnded, 100e6, inFlight, inFlight, 2e9, false);
        method.stats = method.stats.withWindow(window);

        method.recordUnlimited(window, othersLimited);

        assertThat(method.stats.baseline() > 10e6).isEqualTo(learns);
    }
}
