package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.state.StateRegistry;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArraySet;

/** Starts a method's waiters when an update leaves that method without any bulkhead. */
final class OffSwitch implements StateRegistry.Inspectable {
    /** Earlier updates may have moved the method from pool to pool, and left waiters in each. */
    private final Set<PermitQueue> queues = new CopyOnWriteArraySet<>();

    private volatile boolean off;

    void switchOn(PermitQueue queue) {
        queues.add(queue);
        off = false;
    }

    boolean isOff() {
        return off;
    }

    @Override
    public List<Map<String, Object>> inspect() {
        return List.of();
    }

    @Override
    public void retire() {
        off = true;
        queues.forEach(PermitQueue::grantExempt);
    }
}
