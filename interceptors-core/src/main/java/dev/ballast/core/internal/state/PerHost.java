package dev.ballast.core.internal.state;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A client's state for each host that it calls; hosts never share state. The table is bounded: when it is full, a new
 * host evicts an idle one that has not been called lately (the second-chance algorithm).
 */
public final class PerHost<T extends PerHost.State> {
    public interface State {
        /** True if fresh state would behave nearly the same, so that an eviction loses nothing. */
        boolean isIdle();

        default void evicted() {}
    }

    /** Bounds the memory of a client that calls ever new hosts, as a crawler or a proxy may. */
    private static final int MAX_HOSTS = 256;

    private final Function<String, T> create;
    private final ConcurrentMap<String, Slot<T>> slots = new ConcurrentHashMap<>();

    /** The order of eviction. Guarded by this. */
    private final Deque<Slot<T>> ring = new ArrayDeque<>();

    /** Set while there is only one host, which saves the map look-up. */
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
            if (ring.size() == MAX_HOSTS) {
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

    /**
     * The first round clears the {@code used} marks. If the second finds no idle host either, the oldest is evicted.
     */
    private Slot<T> takeVictim() {
        for (int i = 0; i < 2 * MAX_HOSTS; i++) {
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
