package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import org.junit.jupiter.api.Test;

/** A backend serves 1,000 calls a second on 20 threads. The budget is 4 s, and a review runs every 50 ms. */
class SheddingRulesTest {
    private static final long REVIEW_INTERVAL_NANOS = AdaptiveLimit.REVIEW_INTERVAL_NANOS;

    private SheddingRule overload = SheddingRule.NONE;
    private ClosedLoopRule loop = ClosedLoopRule.NONE;
    private ExecutorRule executor = ExecutorRule.NONE;
    private long now;

    private boolean mayShed = true;
    private boolean hung;
    private boolean cpuSaturated;
    private double executorWait;
    private double busyThreads = 20;

    private void pass(double seconds, int callsPerSecond, int backlog, boolean loses) {
        int arrived = callsPerSecond / 20;
        int answered = hung ? 0 : 50;
        int lost = loses ? arrived - answered : 0;
        CallCounts calls = new CallCounts(arrived, arrived, 0, lost, 0, answered, 0, 0, 0);
        var load = new SheddingRule.Load(
                REVIEW_INTERVAL_NANOS,
                calls,
                4e9,
                callsPerSecond / 1e9,
                1000 / 1e9,
                20e6,
                busyThreads,
                backlog,
                executorWait,
                hung,
                hung);
        for (int i = 0; i < Math.round(20 * seconds); i++) {
            now += REVIEW_INTERVAL_NANOS;
            loop = loop.next(load, overload, cpuSaturated, now);
            overload = overload.next(load, mayShed);
            executor = executor.next(load, overload);
        }
    }

    @Test
    void aBacklogThatCanBeServedInTimeIsNeverShed() {
        pass(600, 2000, 3900, false);

        assertThat(overload.isShedding()).isFalse();
    }

    @Test
    void theQueueShrinksAfterTwoBudgetsAndIsShortBeforeThree() {
        pass(7.9, 2000, 8000, true);
        assertThat(overload.isShedding()).isFalse();

        pass(1.5, 2000, 8000, true);
        assertThat(overload.allowedShare()).isCloseTo(0.5, within(0.05));

        pass(2, 2000, 30, true);
        assertThat(overload.allowedShare()).isZero();
    }

    @Test
    void aLongTimeWithoutCallsDoesNotCountAsOverload() {
        CallCounts burst = new CallCounts(100, 100, 0, 50, 0, 0, 0, 0, 0);
        var afterAnHour = new SheddingRule.Load(3600e9, burst, 4e9, 2e-6, 1e-6, 20e6, 20, 8000, 0, false, false);

        assertThat(overload.next(afterAnHour, true).age()).isLessThan(0.1);
    }

    @Test
    void sheddingEndsGraduallyOnceTheBackendKeepsUp() {
        pass(60, 2000, 8000, true);

        pass(2, 500, 10, false);
        assertThat(overload.allowedShare()).isStrictlyBetween(0.0, 1.0);

        pass(3, 500, 10, false);
        assertThat(overload.isShedding()).isFalse();
    }

    @Test
    void aHangIsNoOverload() {
        hung = true;

        pass(60, 1000, 8000, true);

        assertThat(overload.age()).isZero();
    }

    @Test
    void nothingIsShedWhileThatIsForbidden() {
        mayShed = false;

        pass(60, 2000, 8000, true);

        assertThat(overload.isShedding()).isFalse();
    }

    @Test
    void aSteadyOverloadHasNoRefusalHeldBack() {
        pass(60, 2000, 8000, true);

        assertThat(loop.testUntil()).isZero();
    }

    @Test
    void callersWhoStopComingWhileRefusalsAreHeldBackAreAClosedLoop() {
        pass(12, 1200, 8000, true);
        pass(0.5, 6000, 30, true);
        assertThat(loop.testUntil()).isGreaterThan(now);

        pass(1, 1000, 30, false);

        assertThat(loop.noSheddingUntil()).isGreaterThan(now);
    }

    @Test
    void onASaturatedCpuOnlyTheEndOfTheTestShowsAClosedLoop() {
        cpuSaturated = true;
        pass(12, 1200, 8000, true);
        pass(0.5, 6000, 30, true);

        pass(0.8, 1000, 30, false);
        assertThat(loop.noSheddingUntil()).isZero();

        pass(0.7, 1000, 30, false);
        assertThat(loop.noSheddingUntil()).isGreaterThan(now);
    }

    @Test
    void callersWhoKeepComingAreNotAClosedLoop() {
        pass(12, 1200, 8000, true);

        pass(10, 6000, 30, true);

        assertThat(loop.testUntil()).isZero();
        assertThat(loop.noSheddingUntil()).isZero();
    }

    @Test
    void aSlowOuterInterceptorIsNoBacklogInTheExecutor() {
        executorWait = 80e6;

        pass(60, 2000, 8000, true);

        assertThat(overload.isShedding()).isTrue();
        assertThat(executor.maxWait()).isInfinite();
    }

    @Test
    void theMaxExecutorWaitFallsToTheServiceTimeAndRisesWhenThreadsIdle() {
        executorWait = 3.9e9;
        pass(20, 2000, 0, true);
        assertThat(executor.maxWait()).isEqualTo(20e6);

        busyThreads = 5;
        pass(1, 2000, 0, true);

        assertThat(executor.maxWait()).isGreaterThan(100e6);
    }
}
