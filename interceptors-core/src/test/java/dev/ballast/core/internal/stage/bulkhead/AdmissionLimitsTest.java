package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class AdmissionLimitsTest {
    private final PermitQueue permits = new PermitQueue(2, 10);
    private final PermitQueue.MethodPermits limited = new PermitQueue.MethodPermits();
    private final PermitQueue.MethodPermits free = new PermitQueue.MethodPermits();
    private final List<String> started = new ArrayList<>();

    @Test
    void aWaiterThatTheLimitHoldsBackDoesNotHoldUpOtherMethods() {
        assertThat(permits.tryAcquire(limited) && permits.tryAcquire(free)).isTrue();
        join("limited", limited);
        join("free", free);
        permits.applyLimits(() -> new AdmissionLimits(Map.of(limited, 1.0), 1, 10, false, Waiters.Order.OLDEST));

        permits.release(free);

        assertThat(started).containsExactly("free");
    }

    @Test
    void callsInFlightCountByTheirMethodsWeight() {
        AdmissionLimits limits = sharedWithASlowerMethod();
        start(6);

        assertThat(limits.weightedInFlight()).isEqualTo(3);
    }

    @Test
    void aMethodMayFillItsEqualShareOfTheLimitButNotExceedIt() {
        AdmissionLimits limits = sharedWithASlowerMethod();

        // Half of the limit is ten of its calls.
        start(9);
        assertThat(limits.isWithinShare(limited)).isTrue();
        start(1);
        assertThat(limits.isWithinShare(limited)).isFalse();
    }

    /** The limit is 10, and a call of {@link #limited} counts as half a call. */
    private AdmissionLimits sharedWithASlowerMethod() {
        var weights = Map.of(limited, 0.5, new PermitQueue.MethodPermits(), 1.0);
        return new AdmissionLimits(weights, 10, 10, false, Waiters.Order.OLDEST);
    }

    private void start(int calls) {
        permits.resize(100, 10);
        for (int i = 0; i < calls; i++) {
            permits.tryAcquire(limited);
        }
    }

    private void join(String name, PermitQueue.MethodPermits method) {
        PermitQueue.Admission admission = permits.acquire(new PermitQueue.Entry(Rank.DEFAULT, method) {
            @Override
            void granted() {
                started.add(name);
            }

            @Override
            void evicted() {}
        });
        assertThat(admission).isEqualTo(PermitQueue.Admission.QUEUED);
    }
}
