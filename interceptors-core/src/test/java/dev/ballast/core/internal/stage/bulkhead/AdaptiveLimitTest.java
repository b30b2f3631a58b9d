package dev.ballast.core.internal.stage.bulkhead;

import static dev.ballast.core.internal.stage.bulkhead.AdaptivePool.MS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.pipeline.Call;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AdaptiveLimitTest {
    private final AdaptivePool pool = new AdaptivePool(b -> b.capacity(20));

    private void calls(int count) {
        for (int i = 0; i < count; i++) {
            pool.call();
        }
    }

    /** Leaves 20 unanswered calls in flight, far above the limit. */
    private void stall() {
        calls(21);
        pool.advance(6000);
        assertThat(pool.limit.lastReview().mode()).isEqualTo(ReviewResult.Mode.STALLED);
        assertThat(pool.limit.lastReview().limits().limit()).isLessThan(15);
    }

    @SuppressWarnings("ReferenceEquality") // Each review publishes a new result, also an equal one.
    private boolean isReviewedDuring(Runnable action) {
        ReviewResult before = pool.limit.lastReview();
        action.run();
        return pool.limit.lastReview() != before;
    }

    @Test
    void aBudgetIncludesTheWaitForTheExecutor() {
        pool.call(300, 700);

        assertThat(pool.method.budget).isEqualTo(1000 * MS);
    }

    @Test
    void theBudgetMovesATenthOfTheWayToOneCallInEach50Ms() {
        pool.call(0, 1000);
        pool.advance(40);
        pool.call(0, 100);
        pool.advance(20);
        pool.call(0, 500);

        assertThat(pool.method.budget).isEqualTo(950 * MS);
    }

    @ParameterizedTest
    @CsvSource({"0, false", "450, true"})
    void aCallWithTooLittleTimeLeftShortensTheBudgetsOnlyIfItHadEnoughBeforeTheExecutor(long waited, boolean counts) {
        pool.call(0, 1000);
        pool.advance(60);
        pool.learnBaseline();

        pool.call(waited, 50);

        assertThat(pool.method.budget < 1000 * MS).isEqualTo(counts);
        assertThat(pool.method.minBudget < 1000 * MS).isEqualTo(counts);
    }

    @Test
    void aTimerRunsReviewsForAsLongAsACallIsQueued() {
        calls(20);
        AdaptivePool.PoolCall waiter = pool.call();
        assertThat(isReviewedDuring(() -> pool.advance(60))).isTrue();
        assertThat(isReviewedDuring(() -> pool.advance(60))).isTrue();

        waiter.cancel();
        pool.advance(60);

        assertThat(pool.time.pending()).isEmpty();
    }

    @Test
    void aCallRunsNoReviewWithin50MsOfTheTimers() {
        calls(21);
        pool.advance(90);

        assertThat(isReviewedDuring(pool::call)).isFalse();
    }

    @Test
    void anyThreadCanRunTheNextReview() {
        CompletableFuture.runAsync(pool::call, task -> new Thread(task).start()).join();
        pool.advance(60);

        assertThat(isReviewedDuring(pool::call)).isTrue();
    }

    @ParameterizedTest
    @CsvSource({"2, false", "6, true"})
    void aBusyCpuIsNoticedOnceEightCallsRunOrWait(int waiters, boolean noticed) {
        AdaptivePool small = new AdaptivePool(b -> b.capacity(4));
        small.time.useProcessors(1, small.time::now, () -> 0);
        for (int i = 0; i < 4 + waiters; i++) {
            small.call();
        }

        small.advance(500);

        assertThat(small.limit.wantsCpuTime()).isEqualTo(noticed);
    }

    @Test
    void whileTheCpuIsBusyAHandlersCpuTimeIsCountedForItsMethodAndForTheProcess() {
        AtomicLong threadNanos = new AtomicLong();
        pool.time.useProcessors(1, pool.time::now, () -> threadNanos.addAndGet(5 * MS));
        calls(10);
        // A utilization takes two readings, and without a queue only a call runs a review.
        pool.advance(300);
        pool.call();
        pool.advance(300);

        assertThat(pool.call().hasStarted()).isTrue();

        assertThat(pool.method.counters.cpuNanos.sum()).isEqualTo(5 * MS);
        assertThat(pool.time.handlerBusyNanos().sum()).isEqualTo(5 * MS);
    }

    @Test
    void aWaiterWithTooLittleTimeStillStartsIfPermitsAreToSpare() {
        pool.learnBaseline();
        calls(20);
        AdaptivePool.PoolCall waiter = pool.call(0, 50);

        pool.permitPool.permits.resize(100, 100);

        assertThat(waiter.hasStarted()).isTrue();
    }

    @Test
    void heldRefusalsGetThePlacesThatWaitersLeaveFree() {
        AdaptivePool small = new AdaptivePool(b -> b.capacity(1).queueSize(2));
        small.call();
        small.call();

        assertThat(small.limit.tryHoldRefusal()).isTrue();
        assertThat(small.limit.tryHoldRefusal()).isFalse();
        small.limit.releaseHeldRefusal();
        assertThat(small.limit.tryHoldRefusal()).isTrue();
    }

    @Test
    void aStalledMethodStartsOneCallAboveTheLimitAsAProbe() {
        stall();
        pool.permitPool.permits.resize(100, 100);

        assertThat(pool.call().hasStarted()).isTrue();
        assertThat(pool.call().hasStarted()).isFalse();
    }

    /** Starts the first call of a new sampling round. */
    private AdaptivePool.PoolCall startSampledProbe() {
        stall();
        pool.learnBaseline();
        pool.permitPool.permits.resize(100, 100);
        return pool.call();
    }

    /** Measures the round at a time when it would wait no longer for its calls. */
    private LimitRule.Measurement measureRound() {
        return pool.limit.lastReview().round().measure(pool.time.now() + 60_000 * MS, 1000 * MS, 1);
    }

    @Test
    void aSampleEndsUnansweredAtItsTimeoutThoughTheHandlerStillRuns() {
        AdaptivePool.PoolCall probe = startSampledProbe();
        probe.handlerEntered();

        probe.timeOut();

        assertThat(measureRound().latencyRatio()).isInfinite();
    }

    @Test
    void aCallThatFailsAtOnceLeavesNoSample() {
        AdaptivePool.PoolCall probe = startSampledProbe();
        assertThat(measureRound()).isNotNull();

        probe.fail();

        assertThat(measureRound()).isNull();
    }

    @Test
    void aboveTheLimitOnlyAStalledMethodsCallsAreSampled() {
        stall();

        assertThat(pool.limit.sample(pool.method, Call.NO_DEADLINE, pool.time.now()))
                .isNotNull();
        pool.method.stalled = false;
        assertThat(pool.limit.sample(pool.method, Call.NO_DEADLINE, pool.time.now()))
                .isNull();
    }
}
