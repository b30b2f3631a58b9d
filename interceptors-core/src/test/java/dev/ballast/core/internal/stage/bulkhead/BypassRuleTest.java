package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The baseline is 10 ms and the budget 4 s. Twenty calls end in each window of 100 ms. */
class BypassRuleTest {
    private static final MethodStats METHOD = MethodStats.UNKNOWN.withBaseline(10e6);

    private BypassRule state = BypassRule.NONE;

    private boolean doesHarmAfter(int fast, int arrived, int inFlight, int windows) {
        CallCounts calls = new CallCounts(arrived, 0, 0, 0, fast, 20 - fast, 0, 0, 0);
        StatsWindow window = new StatsWindow(calls, 100e6, inFlight, inFlight, 4e9, false);
        for (int i = 0; i < windows; i++) {
            state = state.next(METHOD, window);
        }
        return state.limitDoesHarm(METHOD, window);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "half pass a hot row and most arrivals must wait, 10, 100, 200, 10, true",
        "the same for only a moment, 10, 100, 200, 2, false",
        "half pass it and the limit holds up half, 10, 40, 200, 10, true",
        "half pass it and the limit holds up none, 10, 20, 200, 10, false",
        "none passes the backlog, 0, 100, 200, 10, false",
        "all are fast since there is no backlog, 20, 100, 3, 10, false",
        "a few short ones are fast on shared workers, 5, 200, 30, 10, false"
    })
    void aLimitDoesHarmOnlyWhereMoreCallsWouldBypassTheBacklogThanAreAnswered(
            String situation, int fast, int arrived, int inFlight, int windows, boolean harm) {
        assertThat(doesHarmAfter(fast, arrived, inFlight, windows)).isEqualTo(harm);
    }

    @Test
    void oneWindowInWhichNoCallBypassesTheBacklogChangesNothingButSeveralDo() {
        assertThat(doesHarmAfter(10, 100, 200, 10)).isTrue();

        assertThat(doesHarmAfter(0, 100, 200, 1)).isTrue();
        assertThat(doesHarmAfter(0, 100, 200, 4)).isFalse();
    }
}
