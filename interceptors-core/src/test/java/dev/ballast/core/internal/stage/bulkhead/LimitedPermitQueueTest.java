package dev.ballast.core.internal.stage.bulkhead;

import java.util.Map;

/** An adaptive limit behaves as a capacity of the same size does, however threads interleave. */
public class LimitedPermitQueueTest extends PermitQueueTest {
    public LimitedPermitQueueTest() {
        queue.resize(100, 2);
        resizeTo(CAPACITY);
    }

    @Override
    final void resizeTo(int limit) {
        queue.applyLimits(() ->
                new AdmissionLimits(Map.of(methodPermits, 1.0), limit, Integer.MAX_VALUE, false, Waiters.Order.OLDEST));
    }
}
