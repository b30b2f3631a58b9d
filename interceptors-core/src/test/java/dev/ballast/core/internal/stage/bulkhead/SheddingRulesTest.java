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
    void sheddingIsAnnouncedAboutThreeSecondsAhead() {
        pass(5, 2000, 8000, true);
        assertThat(overload.willShedSoon()).isFalse();

        pass(0.5, 2000, 8000, true);
        assertThat(overload.willShedSoon()).isTrue();
    }

    @Test
    void fallingBehindByTwoPercentIsNoiseButByTenIsAnOverload() {
        pass(20, 1020, 8000, true);
        assertThat(overload.age()).isZero();

        pass(20, 1100, 8000, true);
        assertThat(overload.isShedding()).isTrue();
    }

    @Test
    void oneLostCallIsNoiseButTwoInAHundredAreNot() {
        pass(5, 1020, 3000, false);

        pass(0.05, 1020, 3000, true);
        assertThat(overload.losing()).isFalse();

        pass(1, 1020, 3000, true);
        assertThat(overload.losing()).isTrue();
    }

    @Test
    void aWaitForTheExecutorIsAnOverloadOnlyWhileItGrows() {
        for (int i = 0; i < 40; i++) {
            executorWait += 50e6;
            pass(0.1, 1000, 0, false);
        }
        assertThat(overload.age()).isCloseTo(1, within(0.05));

        pass(10, 1000, 0, false);
        assertThat(overload.age()).isZero();
    }

    @Test
    void theUsualGapBetweenRareCallsCountsAsOverload() {
        CallCounts oneLost = new CallCounts(1, 1, 0, 1, 0, 0, 0, 0, 0);
        var afterASecond = new SheddingRule.Load(1e9, oneLost, 4e9, 1 / 1e9, 0.5 / 1e9, 20e6, 1, 10, 0, false, false);

        assertThat(overload.next(afterASecond, true).age()).isEqualTo(0.25);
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
    void aClosedLoopSuspendsSheddingForAMinute() {
        pass(12, 1200, 8000, true);
        pass(0.5, 6000, 30, true);

        pass(55, 1000, 30, false);
        assertThat(loop.mayShed(now)).isFalse();

        pass(10, 1000, 30, false);
        assertThat(loop.mayShed(now)).isTrue();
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
    void aRateThatDropsButStaysFarAboveTheThroughputIsNoClosedLoop() {
        pass(12, 20_000, 8000, true);

        pass(10, 3000, 30, true);

        assertThat(loop.noSheddingUntil()).isZero();
    }

    @Test
    void aRateThatHadDroppedBeforeRefusalsWereHeldBackIsNoClosedLoop() {
        pass(12, 2400, 8000, true);

        pass(10, 1200, 30, true);

        assertThat(loop.noSheddingUntil()).isZero();
    }

    @Test
    void theClosedLoopRuleMeasuresTheRecentArrivalRate() {
        pass(5, 500, 10, false);
        pass(5, 2000, 10, false);

        assertThat(loop.rate() * 1e9).isCloseTo(2000, within(1.0));
    }

    @Test
    void rareCallsHaveTheirRefusalsHeldBackUntilThreeHundredHaveCome() {
        CallCounts ten = new CallCounts(10, 10, 0, 5, 0, 5, 0, 0, 0);
        var tenASecond = new SheddingRule.Load(1e9, ten, 4e9, 10 / 1e9, 5 / 1e9, 20e6, 1, 30, 0, false, false);
        var shedding = new SheddingRule(0, 0, 0, 0, 2.5, true);

        assertThat(loop.next(tenASecond, shedding, false, 0).testUntil() / 1e9).isCloseTo(30, within(0.1));
    }

    @Test
    void noRefusalIsHeldBackUntilTheExecutorsBacklogHasBeenShed() {
        executorWait = 3.9e9;
        pass(9, 2000, 0, true);

        pass(1, 6000, 0, true);
        assertThat(loop.testUntil()).isZero();

        pass(2, 6000, 0, true);
        assertThat(loop.testUntil()).isGreaterThan(now);
    }

    @Test
    void aSlowOuterInterceptorIsNoBacklogInTheExecutor() {
        executorWait = 80e6;

        pass(60, 2000, 8000, true);

        assertThat(overload.isShedding()).isTrue();
        assertThat(executor.maxWait()).isInfinite();
    }

    @Test
    void aWaitForTheExecutorIsBoundAtSixTenthsOfTheBudgetOnceItLosesCalls() {
        executorWait = 3.9e9;

        pass(1, 2000, 0, false);
        assertThat(executor.maxWait()).isInfinite();

        pass(0.05, 2000, 0, true);
        assertThat(executor.maxWait()).isEqualTo(2.4e9);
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

    @Test
    void threadsThatIdleWhileNoCallIsRefusedDoNotRaiseTheMaxExecutorWait() {
        executorWait = 3.9e9;
        pass(20, 2000, 0, true);

        busyThreads = 5;
        pass(1, 2000, 0, false);

        assertThat(executor.maxWait()).isEqualTo(20e6);
    }
}
