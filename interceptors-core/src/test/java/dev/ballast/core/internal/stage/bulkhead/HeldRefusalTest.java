package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.stage.bulkhead.AdaptivePool.PoolCall;
import io.grpc.Status;
import java.time.Duration;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The refusals of a pool that has just begun a {@link ClosedLoopRule} test, which lasts two seconds. */
class HeldRefusalTest {
    private static final int QUEUE_SIZE = 200;

    private AdaptivePool pool;

    /** Sheds an overload of the only permit, and then raises the rate of calls until refusals are held back. */
    private void holdRefusals(Duration maxWait) {
        pool = new AdaptivePool(b -> b.capacity(1).queueSize(QUEUE_SIZE).maxWait(maxWait));
        pool.workMillis = 20;
        for (int i = 0; i < 1000; i++) {
            pool.advance(10);
            pool.call(0, 1000);
        }
        for (int i = 0; i < 1000 && pool.limit.lastReview().holdRefusalsUntil() == 0; i++) {
            pool.advance(1);
            pool.call(0, 1000);
        }
        assertThat(pool.limit.lastReview().holdRefusalsUntil()).isPositive();
    }

    private long millisUntilRefused(PoolCall call) {
        long millis = 0;
        for (; call.outcome == null && millis < 10_000; millis++) {
            pool.advance(1);
        }
        assertThat(call.outcome.code()).isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
        return millis;
    }

    @Test
    void aRefusalIsHeldForHalfOfTheCallsTime() {
        holdRefusals(Duration.ofSeconds(10));

        assertThat(millisUntilRefused(pool.call(0, 1000))).isEqualTo(500);
    }

    @Test
    void aRefusalIsHeldNoLongerThanTheTestLasts() {
        holdRefusals(Duration.ofSeconds(10));

        assertThat(millisUntilRefused(pool.call(0, 10_000))).isEqualTo(2000);
    }

    @Test
    void anEvictedWaitersRefusalIsHeldForTheRestOfMaxWait() {
        holdRefusals(Duration.ofSeconds(1));
        pool.workMillis = 0;
        pool.advance(20);
        PoolCall waiter = pool.call();
        pool.advance(10);

        pool.permitPool.permits.applyLimits(() -> new AdmissionLimits(Map.of(), 1, 0, false, Waiters.Order.OLDEST));

        assertThat(millisUntilRefused(waiter)).isEqualTo(990);
    }

    @Test
    void aCallWhoseRefusalIsHeldEndsAtOnceIfItIsCancelled() {
        holdRefusals(Duration.ofSeconds(10));
        PoolCall held = pool.call();

        held.cancel();

        assertThat(held.outcome.code()).isEqualTo(Status.Code.CANCELLED);
    }

    @Test
    void heldRefusalsGiveTheirPlacesBackWhetherTheyAreSentOrCancelled() {
        holdRefusals(Duration.ofSeconds(10));
        pool.call(0, 1000);
        pool.call(0, 1000).cancel();

        pool.advance(600);

        assertThat(Stream.generate(pool.limit::tryHoldRefusal).limit(QUEUE_SIZE))
                .containsOnly(true);
    }
}
