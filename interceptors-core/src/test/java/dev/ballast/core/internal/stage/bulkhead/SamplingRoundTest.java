package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class SamplingRoundTest {
    private static final long BUDGET = 1_000_000_000;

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
}
