package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class RestrictionTest {
    private final PermitQueue permits = new PermitQueue(2, 10);
    private final PermitQueue.Holder limited = new PermitQueue.Holder();
    private final PermitQueue.Holder free = new PermitQueue.Holder();
    private final List<String> started = new ArrayList<>();

    @Test
    void aWaiterThatTheLimitHoldsBackDoesNotHoldUpOtherMethods() {
        assertThat(permits.tryAcquire(limited) && permits.tryAcquire(free)).isTrue();
        join("limited", limited);
        join("free", free);
        permits.restrict(() -> new Restriction(Map.of(limited, 1.0), 1, 10, false, Waiters.Order.OLDEST));

        permits.release(free);

        assertThat(started).containsExactly("free");
    }

    private void join(String name, PermitQueue.Holder holder) {
        PermitQueue.Admission admission = permits.acquire(new PermitQueue.Entry(Rank.PLAIN, holder) {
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
