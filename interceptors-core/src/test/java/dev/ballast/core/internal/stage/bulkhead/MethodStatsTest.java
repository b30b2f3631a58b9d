package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The method has been getting 300 calls a second. */
class MethodStatsTest {
    private static final double RATE = 300 / 1e9;

    private static StatsWindow window(double nanos, int calls, double latency) {
        return new StatsWindow(
                new CallCounts(calls, 0, 0, 0, calls, 0, 0, 0, (long) (calls * latency)), nanos, 0, 0, 30e9, false);
    }

    private static MethodStats healthy(double baseline) {
        return new MethodStats(baseline, baseline, RATE, 1000, 60e9, RATE, RATE, baseline);
    }

    @Test
    void aQuietWindowInWhichThirtyCallsWereExpectedHalvesTheArrivalRate() {
        MethodStats stats = healthy(20e6).withWindow(window(100e6, 0, 0));

        assertThat(stats.arrivalRate() * 1e9).isCloseTo(150, within(0.1));
    }

    @Test
    void aThirdMoreCallsThanUsualAreNoSurgeButTwiceAsManyAre() {
        StatsWindow aThirdMore = window(1e9, 400, 20e6);
        StatsWindow twice = window(1e9, 600, 20e6);

        assertThat(healthy(20e6).withWindow(aThirdMore).isSurge(aThirdMore)).isFalse();
        assertThat(healthy(20e6).withWindow(twice).isSurge(twice)).isTrue();
    }

    @Test
    void aMethodThatHasNeverBeenHealthyHasNoSurge() {
        StatsWindow flood = window(1e9, 3000, 20e6);

        assertThat(MethodStats.UNKNOWN.withWindow(flood).isSurge(flood)).isFalse();
    }

    @Test
    void atFirstTheBaselineIsThePlainMeanOfAllCalls() {
        MethodStats afterFiveCalls = MethodStats.UNKNOWN.withBaseline(20e6);

        assertThat(afterFiveCalls.learnFrom(window(50e6, 15, 40e6)).baseline()).isCloseTo(35e6, within(1e3));
    }

    @Test
    void laterASecondMovesTheBaselineATenthOfTheWay() {
        assertThat(healthy(20e6).learnFrom(window(1e9, 300, 30e6)).baseline()).isCloseTo(21e6, within(1e3));
    }

    @Test
    void aSlowMethodsBaselineTakesThreeCallsTimeToMoveATenthOfTheWay() {
        assertThat(healthy(1e9).learnFrom(window(3e9, 900, 2e9)).baseline()).isCloseTo(1.1e9, within(1e3));
    }

    @Test
    void theLowestBaselineFollowsTheBaselineDownButNotUp() {
        assertThat(healthy(20e6).learnFrom(window(1e9, 300, 10e6)).minBaseline())
                .isCloseTo(19e6, within(1e3));
        assertThat(healthy(20e6).learnFrom(window(1e9, 300, 30e6)).minBaseline())
                .isEqualTo(20e6);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "no backlog for over a second, 20e6, 20e6, 1.5e9, true",
        "a backlog within the last second, 20e6, 20e6, 0.5e9, false",
        "calls that take twice the baseline, 20e6, 40e6, 1.5e9, false",
        "a slow method with no backlog for five baselines, 1e9, 1e9, 5e9, true",
        "the same for only three, 1e9, 1e9, 3e9, false"
    })
    void whatIsUsualIsLearnedOnlyWhileTheMethodIsHealthy(
            String situation, double baseline, double latency, double sinceBacklog, boolean learns) {
        var neverHealthy = new MethodStats(baseline, 0, 0, 1000, sinceBacklog, RATE, RATE, latency);

        MethodStats stats = neverHealthy.learnFrom(window(1e9, 300, baseline));

        assertThat(stats.minBaseline()).isEqualTo(learns ? baseline : 0);
        assertThat(stats.usualArrivalRate()).isEqualTo(learns ? RATE : 0);
    }
}
