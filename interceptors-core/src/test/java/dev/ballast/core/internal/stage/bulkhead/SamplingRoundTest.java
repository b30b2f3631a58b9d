package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SamplingRoundTest {
    private static final long MILLISECOND = 1_000_000;
    private static final long BUDGET = 1_000_000_000;

    /** Adds calls that start at time zero and are answered after their baseline. */
    private static void addAnswered(SamplingRound round, int calls, long baseline) {
        for (int i = 0; i < calls; i++) {
            round.add(MethodStats.UNKNOWN.withBaseline((double) baseline), 1, 2, 0)
                    .ended(baseline, true);
        }
    }

    @Test
    void itWaitsForItsCallsButNotForThoseThatNeverEnd() {
        SamplingRound round = new SamplingRound(0);
        MethodStats method = MethodStats.UNKNOWN.withBaseline(1e6);
        round.add(method, 1, 2, 0).ended(1_000_000, true);
        round.add(method, 1, 2, 0);

        assertThat(round.measure(BUDGET, 1e9, 2)).isNull();
        assertThat(round.measure(2 * BUDGET, 1e9, 2)).isNotNull();
    }

    @Test
    void aCallThatGotItsPermitUnderAnEarlierLimitIsLeftOut() {
        SamplingRound round = new SamplingRound(100);
        MethodStats method = MethodStats.UNKNOWN.withBaseline(1e6);

        assertThat(round.add(method, 1, 2, 99)).isNull();
        assertThat(round.add(method, 1, 2, 100)).isNotNull();
    }

    @ParameterizedTest(name = "{0} calls after {1} ms under a limit of {2}: {3}")
    @CsvSource({
        // At first it takes a hundred calls.
        "90, 50, 10, false",
        "110, 50, 10, true",
        // After a tenth of the budget it takes sixteen.
        "12, 150, 10, false",
        "20, 150, 10, true",
        // It also takes half as many as the limit.
        "400, 150, 1000, false",
        "600, 150, 1000, true",
        // After half the budget any number will do.
        "1, 450, 1000, false",
        "1, 550, 1000, true"
    })
    void theOlderARoundIsTheFewerCallsCompleteIt(int calls, long millis, int limit, boolean complete) {
        SamplingRound round = new SamplingRound(0);
        addAnswered(round, calls, MILLISECOND);

        assertThat(round.measure(millis * MILLISECOND, 1e9, limit) != null).isEqualTo(complete);
    }

    @Test
    void manyFastCallsDoNotMakeUpForTooFewSlowOnes() {
        SamplingRound round = new SamplingRound(0);
        addAnswered(round, 200, MILLISECOND);

        addAnswered(round, 2, 100 * MILLISECOND);
        assertThat(round.measure(200 * MILLISECOND, 1e9, 10)).isNull();

        addAnswered(round, 20, 100 * MILLISECOND);
        assertThat(round.measure(200 * MILLISECOND, 1e9, 10)).isNotNull();
    }

    @Test
    void aDiscardedCallIsNeitherAwaitedNorMeasured() {
        SamplingRound round = new SamplingRound(0);
        MethodStats method = MethodStats.UNKNOWN.withBaseline(100e6);
        round.add(method, 0.5, 10, 0).ended(200 * MILLISECOND, true);
        round.add(method, 0.5, 30, 0).discard();

        assertThat(round.measure(BUDGET, 1e9, 30)).isEqualTo(new LimitRule.Measurement(10, 2, 0, 0.2));
    }

    @Test
    void itMeasuresTheMeansOfItsCallsAgainstTheBaselineAndTheBudget() {
        SamplingRound round = new SamplingRound(0);
        MethodStats onceTwiceAsFast = new MethodStats(100e6, 50e6, 0, 0, 0, 0, 0, 0);
        round.add(onceTwiceAsFast, 1, 10, 0).ended(200 * MILLISECOND, true);
        round.add(onceTwiceAsFast, 1, 30, 0).ended(400 * MILLISECOND, true);

        assertThat(round.measure(BUDGET, 1e9, 30)).isEqualTo(new LimitRule.Measurement(20, 3, 0.5, 0.3));
    }
}
