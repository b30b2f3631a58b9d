package dev.ballast.core.internal.state;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One method's state for each server that a client calls. No two servers ever share state. At the limit, a new one takes
 * the place of one that has not been called lately and whose state says nothing.
 */
public final class PerHost<T extends PerHost.State> {
    public interface State {
        /** Whether fresh state would behave the same, or nearly. */
        boolean isIdle();

        default void evicted() {}
    }

    private static final int MOST = 256;

    private final Function<String, T> create;
    private final ConcurrentMap<String, Slot<T>> slots = new ConcurrentHashMap<>();

    /** The order of eviction. Guarded by this object's lock. */
    private final Deque<Slot<T>> ring = new ArrayDeque<>();

    /** Spares the look-up where there is one server. */
    private volatile @Nullable Slot<T> only;

    public PerHost(Function<String, T> create) {
        this.create = create;
    }

    public T of(String host) {
        Slot<T> slot = only;
        if (slot == null || !slot.host.equals(host)) {
            slot = slots.get(host);
        }
        if (slot == null) {
            return add(host);
        }
        if (!slot.used) {
            slot.used = true;
        }
        return slot.state;
    }

    public List<T> all() {
        return slots.values().stream().map(slot -> slot.state).toList();
    }

    private synchronized T add(String host) {
        Slot<T> slot = slots.get(host);
        if (slot == null) {
            if (ring.size() == MOST) {
                Slot<T> victim = takeVictim();
                slots.remove(victim.host);
                victim.state.evicted();
            }
            slot = new Slot<>(host, create.apply(host));
            ring.add(slot);
            slots.put(host, slot);
            only = ring.size() == 1 ? slot : null;
        }
        return slot.state;
    }

    /** The first round clears the marks of use. If the second finds none idle either, the oldest goes. */
    private Slot<T> takeVictim() {
        for (int i = 0; i < 2 * MOST; i++) {
            Slot<T> slot = ring.remove();
            if (!slot.used && slot.state.isIdle()) {
                return slot;
            }
            slot.used = false;
            ring.add(slot);
        }
        return ring.remove();
    }

    private static final class Slot<T> {
        final String host;
        final T state;
        volatile boolean used;

        Slot(String host, T state) {
            this.host = host;
            this.state = state;
        }
    }
}
