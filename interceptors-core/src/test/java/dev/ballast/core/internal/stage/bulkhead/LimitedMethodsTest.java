package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class LimitedMethodsTest {
    private static final Controller.Inputs ON_17_PROCESSORS = new Controller.Inputs(0, 17, 1, true, 0);

    private final LimitedMethods group = new LimitedMethods();
    private int answers;

    private void limit(double millis, double callsPerSecond, boolean saturatesCpu) {
        MethodState method = new MethodState("Shop/Get", null, 0);
        method.stats = new MethodStats(millis * 1e6, millis * 1e6, 0, 0, 0, callsPerSecond / 1e9, 0, 0);
        method.saturatesCpu = saturatesCpu;
        method.budget = 30e9;
        group.add(
                method,
                new StatsWindow(new CallCounts(0, 0, 0, 0, 0, answers, 0, 0, 0), 1e8, 400, 400, 2e9, saturatesCpu),
                0);
    }

    /** Starts many calls at time zero. They end after {@code millis}, or never if that is negative. */
    private void startCalls(int millis) {
        for (int i = 0; i < 200; i++) {
            SamplingRound.Sample sample = group.round().add(group.methods.get(0).stats, 1, 200, 0);
            if (millis >= 0) {
                sample.ended(millis * 1_000_000L, true);
            }
        }
    }

    private String cutAt(int millis) {
        var pool = new Controller.Inputs(0, 17, 1, true, millis * 1_000_000L);
        return group.review(SheddingRule.NONE, true, 0, 30e9, pool);
    }

    @Test
    void aCutWaitsForAFreshCpuReading() {
        answers = 50;
        limit(10, 5000, true);
        startCalls(20);

        assertThat(cutAt(150)).isNull();
        assertThat(cutAt(300)).contains("from 200 to 100", "processors");
    }

    @Test
    void slowCallsAreNotJudgedBeforeTheyCouldHaveEnded() {
        answers = 50;
        limit(2000, 100, true);
        startCalls(-1);

        assertThat(cutAt(1000)).isNull();
        assertThat(cutAt(4000)).contains("processors");
    }

    @Test
    void cpuBoundCallsKeepAFewMorePermitsThanThereAreProcessors() {
        limit(10, 5000, true);

        assertThat(group.roundedLimit(ON_17_PROCESSORS)).isEqualTo(20);
    }

    @Test
    void aRareSlowMethodDoesNotRaiseTheMinimumLimitOnASaturatedCpu() {
        limit(10, 5000, true);
        limit(100, 0.1, true);

        // Ten quick calls count as one.
        assertThat(group.roundedLimit(ON_17_PROCESSORS)).isEqualTo(2);
    }

    @Test
    void aMostlyIoBoundGroupDoesNotCountAsSaturatingTheCpu() {
        limit(10, 5000, true);
        limit(200, 500, false);

        assertThat(group.saturatesCpu()).isFalse();
    }
}
