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
