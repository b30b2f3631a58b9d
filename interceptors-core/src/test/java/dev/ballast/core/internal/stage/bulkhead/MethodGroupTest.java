package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class MethodGroupTest {
    private static final Controller.Inputs ON_17_PROCESSORS = new Controller.Inputs(0, 17, 1, true, 0);

    private final MethodGroup group = new MethodGroup();

    private void limit(double millis, double callsPerSecond, boolean usesUpCpu) {
        MethodWatch method = new MethodWatch("Shop/Get", null, 0);
        method.stats = new MethodStats(millis * 1e6, 0, 0, 0, 0, callsPerSecond / 1e9, 0, 0);
        method.usesUpCpu = usesUpCpu;
        group.add(method, new Window(Counts.ZERO, 1e8, 0, 0, 2e9, usesUpCpu), 0);
    }

    @Test
    void callsThatUseUpTheProcessorsKeepAFewMorePermitsThanThose() {
        limit(10, 5000, true);

        assertThat(group.whole(ON_17_PROCESSORS)).isEqualTo(20);
    }

    @Test
    void aRareSlowMethodDoesNotMultiplyThoseCalls() {
        limit(10, 5000, true);
        limit(100, 0.1, true);

        // Ten quick calls count as one.
        assertThat(group.whole(ON_17_PROCESSORS)).isEqualTo(2);
    }

    @Test
    void aLimitThatMostlyCountsCallsWhichWaitDoesNotGoByTheProcessors() {
        limit(10, 5000, true);
        limit(200, 500, false);

        assertThat(group.usesUpCpu()).isFalse();
    }
}
