package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.state.StateRegistry;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArraySet;

/** Starts a method's queued calls when an update removes the bulkhead from that method. */
final class RemovalListener implements StateRegistry.Inspectable {
    /** Earlier updates may have moved the method between pools, and left waiters in each. */
    private final Set<PermitQueue> queues = new CopyOnWriteArraySet<>();

    private volatile boolean removed;

    void attach(PermitQueue queue) {
        queues.add(queue);
        removed = false;
    }

    boolean isRemoved() {
        return removed;
    }

    @Override
    public List<Map<String, Object>> inspect() {
        return List.of();
    }

    @Override
    public void retire() {
        removed = true;
        queues.forEach(PermitQueue::grantExempt);
    }
}
