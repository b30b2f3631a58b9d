package dev.ballast.core.internal.stage.bulkhead;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A non-blocking semaphore with a bounded queue. The capacity comes from the options, and an adaptive bulkhead adds
 * {@link AdmissionLimits}.
 *
 * <p>Waiters are served by priority, and FIFO within a priority. Once a waiter has been lost, and until the queue is
 * empty again, callers with less recent usage go first. A full queue refuses the call with the worst {@link Rank}.
 *
 * <p>One atomic long packs the capacity, a flag for waiters, and the number of permits in use. So a method that is not
 * limited takes a free permit without the lock, and releases it without the lock while nobody waits.
 */
final class PermitQueue {
    enum Admission {
        GRANTED,
        QUEUED,
        REFUSED
    }

    /** One method's permits and waiters. Only an adaptive bulkhead tells methods apart; a fixed one passes null. */
    static final class MethodPermits {
        private final AtomicInteger active = new AtomicInteger();
        private final Waiters waiting = new Waiters();

        int active() {
            return active.get();
        }
    }

    /** A place in the queue. It can be used only once. */
    abstract static class Entry {
        final Rank rank;
        long sequence;
        private final @Nullable MethodPermits method;
        private @Nullable Admission state;
        private boolean evicted;

        Entry(Rank rank, @Nullable MethodPermits method) {
            this.rank = rank;
            this.method = method;
        }

        /** True if the entry gets a permit regardless of the capacity. Called under the lock. */
        boolean isExempt() {
            return false;
        }

        /** Called when a queued entry has been granted a permit. Runs with no lock held, and must not throw. */
        abstract void granted();

        /** Called when a queued entry has lost its place. Runs with no lock held, and must not throw. */
        abstract void evicted();
    }

    private static final long HAS_WAITERS_BIT = 1L << Integer.SIZE;
    private static final int CAPACITY_SHIFT = Integer.SIZE + 1;

    /** Entries whose callbacks this thread has yet to run. A callback may release a permit, which must not recurse. */
    @SuppressWarnings("ThreadLocalUsage") // For each queue, so that one queue's grants never wait on another's.
    private final ThreadLocal<Queue<Entry>> pendingCallbacks = new ThreadLocal<>();

    private final AtomicLong packed;
    private volatile AdmissionLimits limits = AdmissionLimits.NONE;
    private volatile int queueSize;
    private volatile int queued;

    // Guarded by this.
    private final Waiters waiting = new Waiters();

    /** While some methods are limited, the waiters of the other methods. Only the capacity holds them back. */
    private final Waiters unlimited = new Waiters();

    private long nextSequence;
    private boolean hasLostWaiter;
    private Rank lastRefused = Rank.DEFAULT;

    PermitQueue(int capacity, int queueSize) {
        this.packed = new AtomicLong((long) capacity << CAPACITY_SHIFT);
        this.queueSize = queueSize;
    }

    /** Takes a permit if the call need not wait for it. */
    boolean tryAcquire(@Nullable MethodPermits method) {
        if (!isLimited(method)) {
            return tryAcquireBeyondLimit(method);
        }
        synchronized (this) {
            return waiting.isEmpty() && isUnderLimit() && tryAcquireBeyondLimit(method);
        }
    }

    /** Takes a permit if the capacity allows, ignoring the adaptive limit. */
    boolean tryAcquireBeyondLimit(@Nullable MethodPermits method) {
        for (long current = packed.get(); hasFree(current); current = packed.get()) {
            if (packed.compareAndSet(current, current + 1)) {
                count(method, 1);
                return true;
            }
        }
        return false;
    }

    /** True if no permit is free and the queue is full, so that a call could get in only by evicting a waiter. */
    boolean isFull() {
        return queued >= queueSize && !hasFree(packed.get());
    }

    /** Takes a permit or a place in the queue. An entry that has already been abandoned is refused. */
    Admission acquire(Entry entry) {
        return compute(toNotify -> enter(entry, toNotify));
    }

    private Admission enter(Entry entry, List<Entry> toNotify) {
        if (entry.state != null) {
            return entry.state;
        }
        // With this flag set, every release takes the lock, so none is missed between tryAcquire and the wait.
        packed.updateAndGet(current -> current | HAS_WAITERS_BIT);
        entry.sequence = nextSequence++;
        entry.state = tryAcquire(entry.method) ? Admission.GRANTED : Admission.QUEUED;
        if (entry.state == Admission.QUEUED) {
            add(entry);
            grantIfExempt(entry, toNotify);
            grantWhatFits(toNotify);
            if (waiting.size() > queueSize && limits.admitsOverflow()) {
                tryGrant(waiting.next(order()), toNotify);
            }
            if (entry.state == Admission.QUEUED && (waiting.size() > queueSize || exceedsMaxQueued())) {
                evictWorst(toNotify);
            }
            toNotify.remove(entry);
        }
        return entry.state;
    }

    /**
     * Gives up an entry's place in the queue, or the permit that it was granted and will not use.
     *
     * @param lost true if the entry waited too long, false if its caller cancelled
     */
    void abandon(Entry entry, boolean lost) {
        change(toNotify -> {
            hasLostWaiter |= lost;
            Admission previous = entry.state;
            entry.state = Admission.REFUSED;
            if (previous == Admission.QUEUED) {
                remove(entry);
                grantWhatFits(toNotify);
            } else if (previous == Admission.GRANTED) {
                count(entry.method, -1);
                handOver(toNotify);
            }
        });
    }

    /** Removes an entry that has waited too long. Returns false if it is no longer queued. */
    boolean withdraw(Entry entry) {
        return compute(toNotify -> {
            if (entry.state != Admission.QUEUED) {
                return false;
            }
            entry.state = Admission.REFUSED;
            hasLostWaiter = true;
            remove(entry);
            grantWhatFits(toNotify);
            return true;
        });
    }

    void release(@Nullable MethodPermits method) {
        count(method, -1);
        for (long current = packed.get(); (current & HAS_WAITERS_BIT) == 0; current = packed.get()) {
            if (packed.compareAndSet(current, current - 1)) {
                return;
            }
        }
        change(this::handOver);
    }

    /** Changes both sizes. Lowering them revokes no permit and evicts no waiter. */
    void resize(int capacity, int queueSize) {
        change(toNotify -> {
            this.queueSize = queueSize;
            // Grant the new permits to waiters before publishing the capacity, so that no new call takes one first.
            for (Entry next = nextToStart(); next != null && active() < capacity; next = nextToStart()) {
                packed.incrementAndGet();
                grant(next, toNotify);
            }
            packed.addAndGet((long) (capacity - capacity()) << CAPACITY_SHIFT);
        });
    }

    /** Calls the supplier under the lock, so that the newest limits win when two threads race. */
    void applyLimits(Supplier<AdmissionLimits> latest) {
        change(toNotify -> {
            AdmissionLimits before = limits;
            limits = latest.get();
            if (!limits.weights().keySet().equals(before.weights().keySet())) {
                for (Entry entry : waiting.all()) {
                    remove(entry);
                    add(entry);
                }
            }
            grantWhatFits(toNotify);
            while (exceedsMaxQueued()) {
                evictWorst(toNotify);
            }
        });
    }

    /** Starts the waiters that have become {@link Entry#isExempt exempt}. */
    void grantExempt() {
        change(toNotify -> waiting.all().forEach(entry -> grantIfExempt(entry, toNotify)));
    }

    int capacity() {
        return (int) (packed.get() >>> CAPACITY_SHIFT);
    }

    /** The lower of the capacity and the adaptive limit. */
    int limit() {
        return Math.min(capacity(), limits.limit());
    }

    int active() {
        return (int) packed.get();
    }

    int queued() {
        return queued;
    }

    private static boolean hasFree(long packed) {
        return (int) packed < packed >>> CAPACITY_SHIFT;
    }

    private static void count(@Nullable MethodPermits method, int change) {
        if (method != null) {
            method.active.addAndGet(change);
        }
    }

    private boolean isLimited(@Nullable MethodPermits method) {
        return method != null && limits.weights().containsKey(method);
    }

    private boolean isUnderLimit() {
        return limits.weightedInFlight() < limits.limit();
    }

    private boolean exceedsMaxQueued() {
        return !waiting.isEmpty()
                && waiting.size()
                        > (long) limits.maxQueued() * waiting.worst().rank.waitFactor(lastRefused);
    }

    private Waiters.Order order() {
        return hasLostWaiter && limits.order() == Waiters.Order.OLDEST ? Waiters.Order.FAIREST : limits.order();
    }

    /** Returns the waiter that the adaptive limit allows to start, if any. The capacity is not checked. */
    private @Nullable Entry nextToStart() {
        if (waiting.isEmpty()) {
            return null;
        }
        Entry next = waiting.next(order());
        for (MethodPermits method : limits.weights().keySet()) {
            if (!method.waiting.isEmpty() && limits.isWithinShare(method)) {
                Entry own = method.waiting.next(order());
                if (own.rank.priority() == next.rank.priority()) {
                    return own;
                }
            }
        }
        if (!isLimited(next.method) || isUnderLimit()) {
            return next;
        }
        return unlimited.isEmpty() ? null : unlimited.next(order());
    }

    /** Hands a released permit directly to the next waiter, so that no new call can take it in between. */
    private void handOver(List<Entry> toNotify) {
        Entry next = active() <= capacity() ? nextToStart() : null;
        if (next == null) {
            packed.decrementAndGet();
        } else {
            grant(next, toNotify);
            grantWhatFits(toNotify);
        }
    }

    private void grantWhatFits(List<Entry> toNotify) {
        Entry next = nextToStart();
        while (next != null && tryGrant(next, toNotify)) {
            next = nextToStart();
        }
    }

    private void grantIfExempt(Entry entry, List<Entry> toNotify) {
        if (entry.isExempt()) {
            packed.incrementAndGet();
            grant(entry, toNotify);
        }
    }

    private boolean tryGrant(Entry entry, List<Entry> toNotify) {
        boolean free = tryAcquireBeyondLimit(null);
        if (free) {
            grant(entry, toNotify);
        }
        return free;
    }

    /** Grants a permit that {@link #packed} already counts. */
    private void grant(Entry entry, List<Entry> toNotify) {
        remove(entry);
        count(entry.method, 1);
        entry.state = Admission.GRANTED;
        toNotify.add(entry);
    }

    private void evictWorst(List<Entry> toNotify) {
        Entry worst = waiting.worst();
        remove(worst);
        worst.state = Admission.REFUSED;
        worst.evicted = true;
        lastRefused = worst.rank;
        hasLostWaiter = true;
        toNotify.add(worst);
    }

    private void add(Entry entry) {
        waiting.add(entry);
        if (!limits.weights().isEmpty() && !isLimited(entry.method)) {
            unlimited.add(entry);
        }
        if (entry.method != null) {
            entry.method.waiting.add(entry);
        }
    }

    private void remove(Entry entry) {
        waiting.remove(entry);
        unlimited.remove(entry);
        if (entry.method != null) {
            entry.method.waiting.remove(entry);
        }
    }

    private void change(Consumer<List<Entry>> action) {
        compute(toNotify -> {
            action.accept(toNotify);
            return true;
        });
    }

    /** Runs an action under the lock. After unlocking, calls back the entries that the action put in its list. */
    private <T> T compute(Function<List<Entry>, T> action) {
        List<Entry> toNotify = new ArrayList<>(0);
        T result;
        synchronized (this) {
            result = action.apply(toNotify);
            queued = waiting.size();
            if (waiting.isEmpty()) {
                hasLostWaiter = false;
                packed.updateAndGet(current -> current & ~HAS_WAITERS_BIT);
            }
        }
        runCallbacks(toNotify);
        return result;
    }

    private void runCallbacks(List<Entry> toNotify) {
        if (toNotify.isEmpty()) {
            return;
        }
        Queue<Entry> pending = pendingCallbacks.get();
        if (pending != null) {
            pending.addAll(toNotify);
            return;
        }
        pending = new ArrayDeque<>(toNotify);
        pendingCallbacks.set(pending);
        try {
            for (Entry entry = pending.poll(); entry != null; entry = pending.poll()) {
                if (entry.evicted) {
                    entry.evicted();
                } else {
                    entry.granted();
                }
            }
        } finally {
            pendingCallbacks.remove();
        }
    }
}
