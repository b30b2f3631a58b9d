package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** While healthy, the method gets 1,000 calls a second that take 20 ms. A window is 100 ms, and the budget 2 s. */
class BacklogRuleTest {
    private static final MethodStats USUAL = method(20e6, 1000);
    private static final MethodStats SURGING = method(20e6, 3000);

    private static MethodStats method(double baseline, double callsPerSecond) {
        return new MethodStats(baseline, baseline, 1000 / 1e9, 1000, 0, callsPerSecond / 1e9, 1000 / 1e9, baseline);
    }

    private static StatsWindow window(int arrived, int fast, int slow, int inFlight) {
        return new StatsWindow(
                new CallCounts(arrived, 0, 0, 0, fast, slow, 0, 0, 0), 100e6, inFlight, inFlight, 2e9, false);
    }

    private static StatsWindow onSaturatedCpu(int fast, int slow, double latency) {
        CallCounts calls = new CallCounts(100, 0, 0, 0, fast, slow, 0, 0, (long) (100 * latency));
        return new StatsWindow(calls, 100e6, 20, 20, 2e9, true);
    }

    private static String why(MethodStats method, StatsWindow window, StatsWindow previous) {
        return BacklogRule.whyToLimit(method, window, previous, false, false);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "100 ms for a quick method, 1e6, 2e9, 100",
        "four baselines for a slower one, 100e6, 2e9, 400",
        "half the budget if that is less, 200e6, 1e9, 500",
        "but never less than a slow call takes, 800e6, 1e9, 1200"
    })
    void callsInFlightAreABacklogIfTheyTakeTooLongToDrain(String bound, double baseline, double budget, int millis) {
        // One call ends each millisecond.
        CallCounts calls = new CallCounts(100, 0, 0, 0, 0, 100, 0, 0, 0);
        var below = new StatsWindow(calls, 100e6, millis - 10, millis - 10, budget, false);
        var above = new StatsWindow(calls, 100e6, millis + 10, millis + 10, budget, false);

        assertThat(BacklogRule.hasBacklog(method(baseline, 1000), below)).isFalse();
        assertThat(BacklogRule.hasBacklog(method(baseline, 1000), above)).isTrue();
    }

    @Test
    void fewerThanEightCallsAreNoBacklogHoweverSlow() {
        assertThat(BacklogRule.hasBacklog(USUAL, window(0, 0, 1, 7))).isFalse();
        assertThat(BacklogRule.hasBacklog(USUAL, window(0, 0, 1, 8))).isTrue();
    }

    @Test
    void aSurgeIsNotLimitedWhileTheBackendNearlyKeepsUp() {
        assertThat(why(SURGING, window(300, 0, 270, 400), null)).isNull();
        assertThat(why(SURGING, window(300, 0, 210, 400), null)).contains("surge");
    }

    @Test
    void aSurgeIsLimitedOnceItsCallsAreSlow() {
        assertThat(why(SURGING, window(300, 120, 0, 400), null)).isNull();
        assertThat(why(SURGING, window(300, 0, 120, 400), null)).contains("surge");
    }

    @Test
    void aSlowerBackendIsLimitedOnlyIfItsThroughputStaysFlat() {
        StatsWindow now = window(100, 0, 40, 300);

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
    void callsThatAreStuckWhileMostAnswersAreFastLimitNobody() {
        assertThat(why(SURGING, window(300, 80, 40, 5000), null)).isNull();
    }

    @Test
    void aLimitNeedsAtLeastThreeSlowAnswersAndMoreSlowOnesThanFast() {
        assertThat(why(SURGING, window(300, 0, 2, 400), null)).isNull();
        assertThat(why(SURGING, window(300, 3, 3, 400), null)).isNull();
        assertThat(why(SURGING, window(300, 2, 3, 400), null)).contains("surge");
    }

    @Test
    void aStalledBackendIsLimitedEvenWithoutABaseline() {
        assertThat(BacklogRule.whyToLimit(method(0, 1000), window(100, 0, 0, 1900), null, true, false))
                .isNull();
        assertThat(BacklogRule.whyToLimit(method(0, 1000), window(100, 0, 0, 2100), null, true, false))
                .contains("none of its calls");
    }

    @Test
    void aSaturatedCpuCountsOnlyWithARiseInLatency() {
        assertThat(why(method(200e6, 1000), onSaturatedCpu(100, 0, 200e6), null))
                .isNull();
        assertThat(why(method(200e6, 1000), onSaturatedCpu(0, 100, 400e6), null))
                .contains("processors");
    }

    @Test
    void aBaselineThatWasLearnedOnASaturatedCpuDoesNotPreventALimit() {
        MethodStats neverHealthy = MethodStats.UNKNOWN.withBaseline(200e6);

        assertThat(why(neverHealthy, onSaturatedCpu(100, 0, 200e6), null)).contains("processors");
    }

    @Test
    void aSaturatedCpuLimitsNoMethodBeforeItHasABaseline() {
        assertThat(why(MethodStats.UNKNOWN, onSaturatedCpu(100, 0, 200e6), null))
                .isNull();
    }

    @Test
    void aMethodThatSaturatesTheCpuIsNotReleasedForBeingAsQuickAsUsual() {
        assertThat(BacklogRule.isDoingWell(USUAL, window(100, 100, 0, 20))).isTrue();
        assertThat(BacklogRule.isDoingWell(USUAL, onSaturatedCpu(100, 0, 20e6))).isFalse();
    }

    @Test
    void aMethodJoinsOthersThatAreLimitedOnLessEvidence() {
        StatsWindow backlog = window(100, 0, 100, 300);

        assertThat(why(USUAL, backlog, null)).isNull();
        assertThat(BacklogRule.whyToLimit(USUAL, backlog, null, false, true)).contains("like other methods");
        assertThat(BacklogRule.whyToLimit(SURGING, window(300, 100, 0, 50), null, false, true))
                .contains("surge while");
    }

    @Test
    void aMethodIsDoingWellWithFastCallsAndItsUsualArrivalRate() {
        assertThat(BacklogRule.isDoingWell(USUAL, window(100, 90, 10, 20))).isTrue();
        assertThat(BacklogRule.isDoingWell(USUAL, window(100, 50, 50, 20))).isFalse();
        assertThat(BacklogRule.isDoingWell(SURGING, window(300, 90, 10, 20))).isFalse();
    }
}
