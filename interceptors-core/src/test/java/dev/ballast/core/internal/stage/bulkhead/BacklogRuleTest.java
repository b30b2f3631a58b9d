package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

/** In health, the method gets 1,000 calls a second that take 20 ms. Each window is 100 ms long, and a call has 2 s. */
class BacklogRuleTest {
    private static final MethodStats USUAL = method(20e6, 1000);
    private static final MethodStats SURGING = method(20e6, 3000);

    private static MethodStats method(double baseline, double callsPerSecond) {
        return new MethodStats(baseline, baseline, 1000 / 1e9, 1000, 0, callsPerSecond / 1e9, 1000 / 1e9, baseline);
    }

    private static Window window(int offered, int prompt, int late, int running) {
        return new Window(new Counts(offered, 0, 0, 0, prompt, late, 0, 0, 0), 100e6, running, running, 2e9, false);
    }

    private static Window onBusyProcessors(int prompt, int late, double latency) {
        Counts calls = new Counts(100, 0, 0, 0, prompt, late, 0, 0, (long) (100 * latency));
        return new Window(calls, 100e6, 20, 20, 2e9, true);
    }

    private static String why(MethodStats method, Window window, Window earlier) {
        return BacklogRule.whyToLimit(method, window, earlier, false, false);
    }

    @Test
    void aSurgeIsLimitedOnceItsCallsAreLate() {
        assertThat(why(SURGING, window(300, 120, 0, 400), null)).isNull();
        assertThat(why(SURGING, window(300, 0, 120, 400), null)).contains("surge");
    }

    @Test
    void aSlowerBackendIsLimitedOnlyIfItsThroughputStaysFlat() {
        Window now = window(100, 0, 40, 300);

        assertThat(why(USUAL, now, null)).isNull();
        assertThat(why(USUAL, now, window(100, 0, 20, 200))).isNull();
        assertThat(why(USUAL, now, window(100, 0, 40, 200))).contains("throughput does not");
    }

    @Test
    void aFewAnswersMustFallFurtherBehind() {
        assertThat(why(USUAL, window(10, 0, 5, 300), window(10, 0, 5, 200))).isNull();
        assertThat(why(USUAL, window(100, 0, 5, 300), window(100, 0, 5, 200))).isNotNull();
    }

    @Test
    void aBacklogThatDoesNotGrowIsLeftAloneUntilItIsNearlyTooLate() {
        assertThat(why(USUAL, window(100, 0, 100, 1000), window(100, 0, 100, 1000)))
                .isNull();
        assertThat(why(USUAL, window(100, 0, 100, 1600), null)).contains("run out of time");
    }

    @Test
    void callsThatAreStuckWhileMostAnswersArePromptLimitNobody() {
        assertThat(why(SURGING, window(300, 80, 40, 5000), null)).isNull();
    }

    @Test
    void aSilentBackendIsLimitedEvenWithoutABaseline() {
        assertThat(BacklogRule.whyToLimit(method(0, 1000), window(100, 0, 0, 1900), null, true, false))
                .isNull();
        assertThat(BacklogRule.whyToLimit(method(0, 1000), window(100, 0, 0, 2100), null, true, false))
                .contains("none of its calls");
    }

    @Test
    void busyProcessorsCountOnlyWithARiseInLatency() {
        assertThat(why(method(200e6, 1000), onBusyProcessors(100, 0, 200e6), null))
                .isNull();
        assertThat(why(method(200e6, 1000), onBusyProcessors(0, 100, 400e6), null))
                .contains("processors");
    }

    @Test
    void aBaselineThatWasLearnedOnBusyProcessorsExcusesNothing() {
        MethodStats neverHealthy = MethodStats.UNKNOWN.withBaseline(200e6);

        assertThat(why(neverHealthy, onBusyProcessors(100, 0, 200e6), null)).contains("processors");
    }

    @Test
    void aMethodThatUsesUpTheProcessorsIsNotReleasedForBeingAsQuickAsUsual() {
        assertThat(BacklogRule.isDoingWell(USUAL, window(100, 100, 0, 20))).isTrue();
        assertThat(BacklogRule.isDoingWell(USUAL, onBusyProcessors(100, 0, 20e6)))
                .isFalse();
    }

    @Test
    void aMethodJoinsOthersThatAreLimitedOnLessEvidence() {
        Window standing = window(100, 0, 100, 300);

        assertThat(why(USUAL, standing, null)).isNull();
        assertThat(BacklogRule.whyToLimit(USUAL, standing, null, false, true)).contains("like other methods");
        assertThat(BacklogRule.whyToLimit(SURGING, window(300, 100, 0, 50), null, false, true))
                .contains("surge while");
    }

    @Test
    void aMethodIsDoingWellWithPromptCallsAndItsUsualDemand() {
        assertThat(BacklogRule.isDoingWell(USUAL, window(100, 90, 10, 20))).isTrue();
        assertThat(BacklogRule.isDoingWell(USUAL, window(100, 50, 50, 20))).isFalse();
        assertThat(BacklogRule.isDoingWell(SURGING, window(300, 90, 10, 20))).isFalse();
    }
}
