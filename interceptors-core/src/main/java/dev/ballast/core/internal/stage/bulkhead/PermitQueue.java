package dev.ballast.core.internal.stage.bulkhead;

import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Permits with a bounded FIFO queue that holds no threads.
 *
 * <p>A permit passes straight to the first waiter, so there are waiters only while all permits are out, and one count
 * covers both. Up to the capacity it changes without the lock; above it, only under the lock, with the queue.
 */
final class PermitQueue {
    enum Admission {
        GRANTED,
        QUEUED,
        REFUSED
    }

    /** One place in the queue, for one use. */
    abstract static class Entry {
        private @Nullable Admission state;

        /** A queued entry now holds a permit. Called with no lock held; must not throw. */
        abstract void granted();
    }

    /** Grants that this thread has yet to announce. Announcing may release again, which must loop, not recurse. */
    @SuppressWarnings("ThreadLocalUsage") // For each queue, so that one queue's grants never wait on another's.
    private final ThreadLocal<Queue<Entry>> announcing = new ThreadLocal<>();

    private final AtomicInteger count = new AtomicInteger();
    private final Set<Entry> waiting = new LinkedHashSet<>();
    private final int capacity;
    private final int limit;

    PermitQueue(int capacity, int queueSize) {
        this.capacity = capacity;
        this.limit = capacity + queueSize;
    }

    boolean tryAcquire() {
        for (int seen = count.get(); seen < capacity; seen = count.get()) {
            if (count.compareAndSet(seen, seen + 1)) {
                return true;
            }
        }
        return false;
    }

    boolean isFull() {
        return count.get() >= limit;
    }

    /** Takes a permit or a place in the queue. An entry that was abandoned before it came is refused. */
    synchronized Admission acquire(Entry entry) {
        while (entry.state == null) {
            int seen = count.get();
            if (seen >= limit) {
                entry.state = Admission.REFUSED;
            } else if (count.compareAndSet(seen, seen + 1)) {
                entry.state = seen < capacity ? Admission.GRANTED : Admission.QUEUED;
            }
        }
        if (entry.state == Admission.QUEUED) {
            waiting.add(entry);
        }
        return entry.state;
    }

    /** Gives up whatever an entry has: its place, or the permit that it was granted and will not use. */
    void abandon(Entry entry) {
        Entry heir = null;
        synchronized (this) {
            if (entry.state == Admission.QUEUED) {
                waiting.remove(entry);
                count.decrementAndGet();
            } else if (entry.state == Admission.GRANTED) {
                heir = passOn();
            }
            entry.state = Admission.REFUSED;
        }
        announce(heir);
    }

    void release() {
        for (int seen = count.get(); seen <= capacity; seen = count.get()) {
            if (count.compareAndSet(seen, seen - 1)) {
                return;
            }
        }
        announce(passOn());
    }

    int active() {
        return Math.min(count.get(), capacity);
    }

    int queued() {
        return Math.max(count.get() - capacity, 0);
    }

    private synchronized @Nullable Entry passOn() {
        if (count.getAndDecrement() <= capacity) {
            return null;
        }
        Entry first = waiting.iterator().next();
        waiting.remove(first);
        first.state = Admission.GRANTED;
        return first;
    }

    private void announce(@Nullable Entry first) {
        if (first == null) {
            return;
        }
        Queue<Entry> backlog = announcing.get();
        if (backlog != null) {
            backlog.add(first);
            return;
        }
        backlog = new ArrayDeque<>(2);
        announcing.set(backlog);
        try {
            for (Entry entry = first; entry != null; entry = backlog.poll()) {
                entry.granted();
            }
        } finally {
            announcing.remove();
        }
    }
}
