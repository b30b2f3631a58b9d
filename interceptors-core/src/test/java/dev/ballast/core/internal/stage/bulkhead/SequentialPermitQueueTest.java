package dev.ballast.core.internal.stage.bulkhead;

import static dev.ballast.core.internal.stage.bulkhead.PermitQueue.Admission.GRANTED;
import static dev.ballast.core.internal.stage.bulkhead.PermitQueue.Admission.QUEUED;
import static dev.ballast.core.internal.stage.bulkhead.PermitQueue.Admission.REFUSED;
import static dev.ballast.core.internal.stage.bulkhead.Waiters.Order.NEWEST;
import static dev.ballast.core.internal.stage.bulkhead.Waiters.Order.OLDEST;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Priority;
import dev.ballast.core.internal.stage.bulkhead.PermitQueue.MethodPermits;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Which waiter starts and which is refused, on one thread. {@link PermitQueueTest} covers the races. */
class SequentialPermitQueueTest {
    private static final Rank CRITICAL = new Rank(Priority.CRITICAL, 0, 0);
    private static final Rank HEAVY_CALLER = new Rank(Priority.NORMAL, 0.9, 0);
    private static final Rank LIGHT_CALLER = new Rank(Priority.NORMAL, 0.1, 0);

    private final PermitQueue permits = new PermitQueue(100, 100);
    private final MethodPermits get = new MethodPermits();
    private final MethodPermits list = new MethodPermits();
    private final List<Queued> started = new ArrayList<>();

    private final class Queued extends PermitQueue.Entry {
        Queued(Rank rank, MethodPermits method) {
            super(rank, method);
        }

        @Override
        void granted() {
            started.add(this);
        }

        @Override
        void evicted() {}
    }

    private Queued queue(Rank rank, MethodPermits method) {
        Queued waiter = new Queued(rank, method);
        assertThat(permits.acquire(waiter)).isEqualTo(QUEUED);
        return waiter;
    }

    private Queued queue(MethodPermits method) {
        return queue(Rank.DEFAULT, method);
    }

    private void run(MethodPermits method, int calls) {
        for (int i = 0; i < calls; i++) {
            assertThat(permits.tryAcquireBeyondLimit(method)).isTrue();
        }
    }

    private void limit(int limit, Map<MethodPermits, Double> weights) {
        permits.applyLimits(() -> new AdmissionLimits(weights, limit, Integer.MAX_VALUE, false, OLDEST));
    }

    @Test
    void itIsFullOnlyWithoutAFreePermitAndAFreePlace() {
        permits.resize(1, 0);
        assertThat(permits.isFull()).isFalse();

        run(get, 1);
        assertThat(permits.isFull()).isTrue();

        permits.resize(1, 1);
        assertThat(permits.isFull()).isFalse();
    }

    @Test
    void aWaiterThatHasItsPermitCannotBeWithdrawn() {
        permits.resize(1, 1);
        run(get, 1);
        Queued waiter = queue(get);
        permits.release(get);

        assertThat(permits.withdraw(waiter)).isFalse();
        assertThat(permits.active()).isOne();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aLightCallerGoesFirstOnlyOnceAWaiterHasBeenLost(boolean lost) {
        permits.resize(1, 3);
        run(get, 1);
        Queued heavy = queue(HEAVY_CALLER, get);
        Queued light = queue(LIGHT_CALLER, get);

        permits.abandon(queue(get), lost);
        permits.release(get);

        assertThat(started).containsExactly(lost ? light : heavy);
    }

    @Test
    void theOrderNewestStartsTheLatestWaiterOfTheHighestPriority() {
        permits.applyLimits(() -> new AdmissionLimits(Map.of(get, 1.0), 1, Integer.MAX_VALUE, false, NEWEST));
        run(get, 1);
        queue(CRITICAL, get);
        Queued latestCritical = queue(CRITICAL, get);
        queue(get);

        permits.release(get);

        assertThat(started).containsExactly(latestCritical);
    }

    @Test
    void aLimitedMethodTakesPermitsWithoutQueueingUpToItsLimit() {
        limit(1, Map.of(get, 1.0));

        assertThat(permits.tryAcquire(get)).isTrue();
        assertThat(permits.tryAcquire(get)).isFalse();
    }

    @Test
    void aHigherLimitStartsWaitersAtOnce() {
        limit(1, Map.of(get, 1.0));
        run(get, 1);
        List<Queued> waiters = List.of(queue(get), queue(get), queue(get));

        limit(3, Map.of(get, 1.0));

        assertThat(started).isEqualTo(waiters.subList(0, 2));
    }

    @Test
    void aWaiterIsHeldBackByALimitThatReachesItsMethodLater() {
        permits.resize(2, 1);
        limit(1, Map.of(get, 1.0));
        run(list, 2);
        queue(list);

        limit(1, Map.of(list, 1.0));
        permits.release(list);

        assertThat(started).isEmpty();
    }

    @Test
    void theEndOfASlowCallMakesRoomForSeveralQuickOnes() {
        limit(1, Map.of(list, 1.0, get, 0.25));
        run(list, 1);
        run(get, 2);
        List<Queued> waiters = List.of(queue(get), queue(get), queue(get));

        permits.release(list);

        assertThat(started).isEqualTo(waiters.subList(0, 2));
    }

    @Test
    void aMethodGetsItsShareOfALimitThatAnotherHasUsedUp() {
        limit(2, Map.of(list, 1.0, get, 1.0));
        run(list, 2);
        queue(list);

        assertThat(permits.acquire(new Queued(Rank.DEFAULT, get))).isEqualTo(GRANTED);
        assertThat(permits.acquire(new Queued(Rank.DEFAULT, get))).isEqualTo(QUEUED);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aMethodGetsItsShareOnlyOnceNoHigherPriorityWaits(boolean cancelled) {
        limit(2, Map.of(list, 1.0, get, 1.0));
        run(list, 2);
        Queued critical = queue(CRITICAL, list);
        Queued withinShare = queue(get);

        if (cancelled) {
            permits.abandon(critical, false);
        } else {
            permits.withdraw(critical);
        }

        assertThat(started).containsExactly(withinShare);
    }

    @Test
    void aQueueThatAdmitsOverflowStartsItsOldestWaiterOnlyWhenItHasNoPlaceLeft() {
        permits.resize(100, 2);
        permits.applyLimits(() -> new AdmissionLimits(Map.of(get, 1.0), 1, Integer.MAX_VALUE, true, OLDEST));
        run(get, 1);
        Queued oldest = queue(get);
        queue(get);
        assertThat(started).isEmpty();

        queue(get);

        assertThat(started).containsExactly(oldest);
    }

    @ParameterizedTest
    @CsvSource({"NORMAL, 2", "CRITICAL, 10"})
    void sheddingAllowsFiveTimesTheQueueToCallsThatOutrankTheLastOneRefused(Priority priority, int places) {
        permits.applyLimits(() -> new AdmissionLimits(Map.of(get, 1.0), 1, 2, false, OLDEST));
        run(get, 1);
        for (int i = 0; i < places; i++) {
            queue(new Rank(priority, 0, 0), get);
        }

        assertThat(permits.acquire(new Queued(new Rank(priority, 0, 0), get))).isEqualTo(REFUSED);
    }
}
