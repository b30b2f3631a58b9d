package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.ballast.core.internal.stage.bulkhead.AdaptivePool.PoolCall;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** What the stages count for the controller, what they charge to a caller, and what an operator is shown. */
class BulkheadAccountingTest {
    private final AdaptivePool pool =
            new AdaptivePool(b -> b.capacity(1).queueSize(1).maxWait(Duration.ofSeconds(1)));

    @Test
    void aWaiterThatRunsCostsItsCallerTheTimeItHoldsThePermit() {
        PoolCall first = pool.call();
        PoolCall waiter = pool.call();
        first.succeed();
        pool.advance(300);

        waiter.succeed();

        // Another caller uses 100 ms, in calls too short for the next estimate to matter.
        for (int i = 0; i < 100; i++) {
            pool.permitPool.usage.charge("another caller").settle(AdaptivePool.MS);
        }
        assertThat(pool.permitPool.usage.charge(waiter.peer()).share).isCloseTo(0.75, within(0.02));
    }

    @Test
    void aWaiterThatTimesOutIsLostAndCostsItsCallerNothing() {
        pool.call();

        pool.call().expire();

        assertThat(pool.counts().lost()).isOne();
        assertThat(pool.isCallerCharged()).isFalse();
    }

    @Test
    void aWaiterThatIsRefusedIsLostAndCostsItsCallerNothing() {
        pool.call();
        pool.call();

        pool.advance(1000);

        assertThat(pool.counts().lost()).isOne();
        assertThat(pool.isCallerCharged()).isFalse();
    }

    @Test
    void aWaiterThatIsCancelledIsNotLostAndCostsItsCallerNothing() {
        pool.call();

        pool.call().cancel();

        assertThat(pool.counts().lost()).isZero();
        assertThat(pool.isCallerCharged()).isFalse();
    }

    @Test
    void aWaiterThatIsCancelledAfterItsDeadlineIsLost() {
        pool.call();
        PoolCall waiter = pool.call(0, 100);
        pool.advance(200);

        waiter.cancel();

        assertThat(pool.counts().lost()).isOne();
    }

    @Test
    void aWaitToGetAPermitBackCostsTheCallerNothing() {
        PoolCall call = pool.call();
        call.permit().releaseEarly();
        PoolCall other = pool.call();
        call.permit().reacquire(call, () -> {}, outcome -> {});
        assertThat(pool.isCallerCharged()).isTrue();

        other.succeed();

        assertThat(pool.isCallerCharged()).isFalse();
    }

    @Test
    void aCallThatFailsAtOnceIsNotCountedNorIsItsWaitForTheExecutor() {
        pool.learnBaseline();

        pool.call(50, 1000).fail();

        assertThat(pool.counts()).isEqualTo(CallCounts.ZERO);
    }

    @Test
    void anInspectionShowsThePermitsTheQueueAndTheMode() {
        pool.call();

        assertThat(pool.permitPool.inspect().get(0))
                .containsAllEntriesOf(Map.of("name", "*", "limit", 1, "active", 1, "queued", 0, "mode", "open"));
    }
}
