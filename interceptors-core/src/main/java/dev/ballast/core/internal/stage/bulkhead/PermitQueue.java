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
 * Permits with a bounded queue that holds no threads. The capacity comes from the options, and an adaptive bulkhead adds
 * a {@link Restriction}.
 *
 * <p>Waiters are served by priority, and first in, first out within one. Once a waiter has been lost, and until the
 * queue is empty again, light callers go first. A full queue refuses the call with the worst {@link Rank}.
 *
 * <p>One word holds the capacity, the permits that are out, and whether anybody waits. A method that is not limited
 * takes a free permit without the lock, and returns it without the lock while nobody waits.
 */
final class PermitQueue {
    enum Admission {
        GRANTED,
        QUEUED,
        REFUSED
    }

    /** One method's permits and waiters. Only an adaptive bulkhead tells methods apart; a fixed one passes null. */
    static final class Holder {
        private final AtomicInteger permits = new AtomicInteger();
        private final Waiters waiting = new Waiters();

        int permits() {
            return permits.get();
        }
    }

    /** One place in the queue, for one use. */
    abstract static class Entry {
        final Rank rank;
        long number;
        private final @Nullable Holder holder;
        private @Nullable Admission state;
        private boolean evicted;

        Entry(Rank rank, @Nullable Holder holder) {
            this.rank = rank;
            this.holder = holder;
        }

        /** Whether it gets a permit whatever the capacity. Asked under the lock. */
        boolean isExempt() {
            return false;
        }

        /** A queued entry now holds a permit. Runs with no lock held, and must not throw. */
        abstract void granted();

        /** A queued entry has lost its place. Runs with no lock held, and must not throw. */
        abstract void evicted();
    }

    private static final long WAITERS = 1L << Integer.SIZE;
    private static final int CAPACITY_SHIFT = Integer.SIZE + 1;

    /** Entries that this thread has yet to call back. A callback may release again, which must loop, not recurse. */
    @SuppressWarnings("ThreadLocalUsage") // For each queue, so that one queue's grants never wait on another's.
    private final ThreadLocal<Queue<Entry>> announcing = new ThreadLocal<>();

    private final AtomicLong word;
    private volatile Restriction restriction = Restriction.NONE;
    private volatile int queueSize;
    private volatile int queued;

    // Guarded by this object's lock.
    private final Waiters waiting = new Waiters();

    /** The waiters whose methods are not limited, while others are. They wait for the capacity alone. */
    private final Waiters unlimited = new Waiters();

    private long joined;
    private boolean hasLostWaiter;
    private Rank lastRefused = Rank.PLAIN;

    PermitQueue(int capacity, int queueSize) {
        this.word = new AtomicLong((long) capacity << CAPACITY_SHIFT);
        this.queueSize = queueSize;
    }

    /** Takes a permit if the call need not wait for it. */
    boolean tryAcquire(@Nullable Holder holder) {
        if (!isLimited(holder)) {
            return tryAcquireBeyondLimit(holder);
        }
        synchronized (this) {
            return waiting.isEmpty() && isUnderLimit() && tryAcquireBeyondLimit(holder);
        }
    }

    /** Takes a permit whatever the limit, if the capacity allows. */
    boolean tryAcquireBeyondLimit(@Nullable Holder holder) {
        for (long seen = word.get(); hasFree(seen); seen = word.get()) {
            if (word.compareAndSet(seen, seen + 1)) {
                count(holder, 1);
                return true;
            }
        }
        return false;
    }

    /** Whether neither the capacity nor the queue's size has room for a call that outranks nobody. */
    boolean isFull() {
        return queued >= queueSize && !hasFree(word.get());
    }

    /** Takes a permit or a place in the queue. An entry that was abandoned before it came is refused. */
    Admission acquire(Entry entry) {
        return compute(news -> enter(entry, news));
    }

    private Admission enter(Entry entry, List<Entry> news) {
        if (entry.state != null) {
            return entry.state;
        }
        // From here on every release takes the lock, so none can slip between the attempt below and the wait.
        word.updateAndGet(seen -> seen | WAITERS);
        entry.number = joined++;
        entry.state = tryAcquire(entry.holder) ? Admission.GRANTED : Admission.QUEUED;
        if (entry.state == Admission.QUEUED) {
            add(entry);
            grantIfExempt(entry, news);
            grantWhatFits(news);
            if (waiting.size() > queueSize && restriction.spills()) {
                tryGrant(waiting.next(order()), news);
            }
            if (entry.state == Admission.QUEUED && (waiting.size() > queueSize || exceedsRoom())) {
                evictWorst(news);
            }
            news.remove(entry);
        }
        return entry.state;
    }

    /**
     * Gives up whatever an entry has: its place, or the permit that it was granted and will not use.
     *
     * @param lost whether it has waited too long, as opposed to its caller having left
     */
    void abandon(Entry entry, boolean lost) {
        change(news -> {
            hasLostWaiter |= lost;
            Admission had = entry.state;
            entry.state = Admission.REFUSED;
            if (had == Admission.QUEUED) {
                remove(entry);
                grantWhatFits(news);
            } else if (had == Admission.GRANTED) {
                count(entry.holder, -1);
                passOn(news);
            }
        });
    }

    /** Takes an entry out of the queue, as one that has waited too long. False if it is no longer there. */
    boolean withdraw(Entry entry) {
        return compute(news -> {
            if (entry.state != Admission.QUEUED) {
                return false;
            }
            entry.state = Admission.REFUSED;
            hasLostWaiter = true;
            remove(entry);
            grantWhatFits(news);
            return true;
        });
    }

    void release(@Nullable Holder holder) {
        count(holder, -1);
        for (long seen = word.get(); (seen & WAITERS) == 0; seen = word.get()) {
            if (word.compareAndSet(seen, seen - 1)) {
                return;
            }
        }
        change(this::passOn);
    }

    /** Permits above a lower capacity stay out until they are released, and waiters beyond a lower size keep their places. */
    void resize(int capacity, int queueSize) {
        change(news -> {
            this.queueSize = queueSize;
            // Waiters get the further permits before the word shows them, so that no newcomer takes one first.
            for (Entry next = nextToStart(); next != null && active() < capacity; next = nextToStart()) {
                word.incrementAndGet();
                grant(next, news);
            }
            word.addAndGet((long) (capacity - capacity()) << CAPACITY_SHIFT);
        });
    }

    /** The supplier is asked under the lock, so that of two racing calls the later one's restriction holds. */
    void restrict(Supplier<Restriction> latest) {
        change(news -> {
            Restriction before = restriction;
            restriction = latest.get();
            if (!restriction.weights().keySet().equals(before.weights().keySet())) {
                for (Entry entry : waiting.all()) {
                    remove(entry);
                    add(entry);
                }
            }
            grantWhatFits(news);
            while (exceedsRoom()) {
                evictWorst(news);
            }
        });
    }

    /** Starts the waiters that have become {@link Entry#isExempt exempt}. */
    void grantExempt() {
        change(news -> waiting.all().forEach(entry -> grantIfExempt(entry, news)));
    }

    int capacity() {
        return (int) (word.get() >>> CAPACITY_SHIFT);
    }

    /** The lower of the capacity and the adaptive limit. */
    int limit() {
        return Math.min(capacity(), restriction.limit());
    }

    int active() {
        return (int) word.get();
    }

    int queued() {
        return queued;
    }

    private static boolean hasFree(long word) {
        return (int) word < word >>> CAPACITY_SHIFT;
    }

    private static void count(@Nullable Holder holder, int change) {
        if (holder != null) {
            holder.permits.addAndGet(change);
        }
    }

    private boolean isLimited(@Nullable Holder holder) {
        return holder != null && restriction.weights().containsKey(holder);
    }

    private boolean isUnderLimit() {
        return restriction.inFlight() < restriction.limit();
    }

    private boolean exceedsRoom() {
        return !waiting.isEmpty()
                && waiting.size()
                        > (long) restriction.room() * waiting.worst().rank.allowance(lastRefused);
    }

    private Waiters.Order order() {
        return hasLostWaiter && restriction.order() == Waiters.Order.OLDEST
                ? Waiters.Order.FAIREST
                : restriction.order();
    }

    /** The waiter that the limit lets start now, if any. The capacity may still forbid it. */
    private @Nullable Entry nextToStart() {
        if (waiting.isEmpty()) {
            return null;
        }
        Entry next = waiting.next(order());
        for (Holder method : restriction.weights().keySet()) {
            if (!method.waiting.isEmpty() && restriction.isWithinShare(method)) {
                Entry own = method.waiting.next(order());
                if (own.rank.priority() == next.rank.priority()) {
                    return own;
                }
            }
        }
        if (!isLimited(next.holder) || isUnderLimit()) {
            return next;
        }
        return unlimited.isEmpty() ? null : unlimited.next(order());
    }

    /** Hands a permit straight to the next waiter, so that no newcomer can take it in between. */
    private void passOn(List<Entry> news) {
        Entry next = active() <= capacity() ? nextToStart() : null;
        if (next == null) {
            word.decrementAndGet();
        } else {
            grant(next, news);
            grantWhatFits(news);
        }
    }

    private void grantWhatFits(List<Entry> news) {
        Entry next = nextToStart();
        while (next != null && tryGrant(next, news)) {
            next = nextToStart();
        }
    }

    private void grantIfExempt(Entry entry, List<Entry> news) {
        if (entry.isExempt()) {
            word.incrementAndGet();
            grant(entry, news);
        }
    }

    private boolean tryGrant(Entry entry, List<Entry> news) {
        boolean free = tryAcquireBeyondLimit(null);
        if (free) {
            grant(entry, news);
        }
        return free;
    }

    /** The word already counts the entry's permit. */
    private void grant(Entry entry, List<Entry> news) {
        remove(entry);
        count(entry.holder, 1);
        entry.state = Admission.GRANTED;
        news.add(entry);
    }

    private void evictWorst(List<Entry> news) {
        Entry worst = waiting.worst();
        remove(worst);
        worst.state = Admission.REFUSED;
        worst.evicted = true;
        lastRefused = worst.rank;
        hasLostWaiter = true;
        news.add(worst);
    }

    private void add(Entry entry) {
        waiting.add(entry);
        if (!restriction.weights().isEmpty() && !isLimited(entry.holder)) {
            unlimited.add(entry);
        }
        if (entry.holder != null) {
            entry.holder.waiting.add(entry);
        }
    }

    private void remove(Entry entry) {
        waiting.remove(entry);
        unlimited.remove(entry);
        if (entry.holder != null) {
            entry.holder.waiting.remove(entry);
        }
    }

    private void change(Consumer<List<Entry>> locked) {
        compute(news -> {
            locked.accept(news);
            return true;
        });
    }

    private <T> T compute(Function<List<Entry>, T> locked) {
        List<Entry> news = new ArrayList<>(0);
        T result;
        synchronized (this) {
            result = locked.apply(news);
            queued = waiting.size();
            if (waiting.isEmpty()) {
                hasLostWaiter = false;
                word.updateAndGet(seen -> seen & ~WAITERS);
            }
        }
        announce(news);
        return result;
    }

    private void announce(List<Entry> news) {
        if (news.isEmpty()) {
            return;
        }
        Queue<Entry> backlog = announcing.get();
        if (backlog != null) {
            backlog.addAll(news);
            return;
        }
        backlog = new ArrayDeque<>(news);
        announcing.set(backlog);
        try {
            for (Entry entry = backlog.poll(); entry != null; entry = backlog.poll()) {
                if (entry.evicted) {
                    entry.evicted();
                } else {
                    entry.granted();
                }
            }
        } finally {
            announcing.remove();
        }
    }
}
