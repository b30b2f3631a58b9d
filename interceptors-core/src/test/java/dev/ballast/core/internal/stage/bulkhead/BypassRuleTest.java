package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A call usually takes 10 ms and has 4 s. Twenty end in each window of 100 ms. */
class BypassRuleTest {
    private static final MethodStats METHOD = MethodStats.UNKNOWN.withBaseline(10e6);

    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "half pass a hot row and most arrivals must wait, 10, 100, 200, 10, true",
        "the same for only a moment, 10, 100, 200, 2, false",
        "half pass it and the limit holds up none, 10, 20, 200, 10, false",
        "none passes the backlog, 0, 100, 200, 10, false",
        "all are prompt since there is no backlog, 20, 100, 3, 10, false",
        "a few short ones are prompt on shared workers, 5, 200, 30, 10, false"
    })
    void aLimitDoesHarmOnlyWhereMoreCallsWouldPassTheBacklogThanAreAnswered(
            String situation, int prompt, int offered, int running, int windows, boolean harm) {
        Counts calls = new Counts(offered, 0, 0, 0, prompt, 20 - prompt, 0, 0, 0);
        Window window = new Window(calls, 100e6, running, running, 4e9, false);
        BypassRule state = BypassRule.NONE;

        for (int i = 0; i < windows; i++) {
            state = state.next(METHOD, window);
        }

        assertThat(state.limitDoesHarm(METHOD, window)).isEqualTo(harm);
    }
}
