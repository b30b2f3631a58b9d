package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.Priority;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.Queue;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Permits with a bounded queue that holds no threads: by priority, and first in, first out within one.
 *
 * <p>A permit passes straight to the first waiter, so there are waiters only while all permits are out. One word holds
 * the capacity, the permits that are out, and whether anybody waits. While nobody waits it changes without the lock; otherwise only under the lock, with the queue.
 */
final class PermitQueue {
    enum Admission {
        GRANTED,
        QUEUED,
        REFUSED
    }

    /** One place in the queue, for one use. Its callbacks run with no lock held, and must not throw. */
    abstract static class Entry {
        private final Priority priority;
        private long number;
        private @Nullable Admission state;
        private boolean evicted;
        private int place;

        Entry(Priority priority) {
            this.priority = priority;
        }

        /** Once it is granted: the permits that were out then, with its own. */
        final int place() {
            return place;
        }

        /** A queued entry now holds a permit. */
        abstract void granted();

        /** A queued entry has lost its place. */
        abstract void evicted();
    }

    private static final long WAITERS = 1L << Integer.SIZE;
    private static final int CAPACITY_SHIFT = Integer.SIZE + 1;

    /** How many times as far as the others critical calls may fill a queue that has been shortened. */
    private static final int CRITICAL_ROOM = 10;

    /** The same for normal calls, while it is sheddable ones that are shed. */
    private static final int NORMAL_ROOM = 3;

    /** News that this thread has yet to announce. Announcing may release again, which must loop, not recurse. */
    @SuppressWarnings("ThreadLocalUsage") // For each queue, so that one queue's grants never wait on another's.
    private final ThreadLocal<Queue<Entry>> announcing = new ThreadLocal<>();

    private final AtomicLong word;

    private final NavigableSet<Entry> waiting = new TreeSet<>((one, other) -> one.priority != other.priority
            ? one.priority.compareTo(other.priority)
            : Long.compare(one.number, other.number));
    private volatile int queueSize;
    private volatile int queued;
    private volatile int room = Integer.MAX_VALUE;
    private long joined;
    private Priority lastShed = Priority.NORMAL;

    PermitQueue(int capacity, int queueSize) {
        this.word = new AtomicLong((long) capacity << CAPACITY_SHIFT);
        this.queueSize = queueSize;
    }

    boolean tryAcquire() {
        for (long seen = word.get(); hasFree(seen); seen = word.get()) {
            if (word.compareAndSet(seen, seen + 1)) {
                return true;
            }
        }
        return false;
    }

    /** Whether a call that outranks nobody would be refused. */
    boolean isFull() {
        return queued >= Math.min(room, queueSize) && !hasFree(word.get());
    }

    private static boolean hasFree(long word) {
        return (word & (2 * WAITERS - 1)) < word >>> CAPACITY_SHIFT;
    }

    /** Takes a permit or a place in the queue. An entry that was abandoned before it came is refused. */
    Admission acquire(Entry entry) {
        List<Entry> news = new ArrayList<>(0);
        Admission admission = enter(entry, news);
        announce(news);
        return admission;
    }

    private synchronized Admission enter(Entry entry, List<Entry> news) {
        entry.number = joined++;
        while (entry.state == null) {
            long seen = word.get();
            if (hasFree(seen)) {
                entry.place = (int) seen + 1;
                entry.state = word.compareAndSet(seen, seen + 1) ? Admission.GRANTED : null;
            } else if (!waiting.isEmpty()
                    && waiting.size() >= roomFor(waiting.last())
                    && waiting.last().priority.compareTo(entry.priority) > 0) {
                evictLast(news);
                entry.state = Admission.QUEUED;
            } else if (waiting.size() >= roomFor(entry)) {
                entry.state = Admission.REFUSED;
                lastShed = entry.priority;
            } else if (word.compareAndSet(seen, seen | WAITERS)) {
                entry.state = Admission.QUEUED;
            }
        }
        if (entry.state == Admission.QUEUED) {
            waiting.add(entry);
            queued = waiting.size();
        }
        return entry.state;
    }

    /** Gives up whatever an entry has: its place, or the permit that it was granted and will not use. */
    void abandon(Entry entry) {
        change(news -> {
            if (entry.state == Admission.QUEUED) {
                waiting.remove(entry);
            } else if (entry.state == Admission.GRANTED) {
                passOn(news);
            }
            entry.state = Admission.REFUSED;
        });
    }

    void release() {
        for (long seen = word.get(); (seen & WAITERS) == 0; seen = word.get()) {
            if (word.compareAndSet(seen, seen - 1)) {
                return;
            }
        }
        change(this::passOn);
    }

    /**
     * Sets the capacity, and the length of the queue within its size. Permits above a lower capacity stay out until they
     * are released. The values are read under the lock, so that of two racing calls the later one's hold.
     */
    void resize(IntSupplier newCapacity, IntSupplier newRoom) {
        change(news -> {
            word.addAndGet((long) (newCapacity.getAsInt() - capacity()) << CAPACITY_SHIFT);
            room = newRoom.getAsInt();
            while (!waiting.isEmpty() && active() < capacity()) {
                grantFirst(1, news);
            }
            while (room < Integer.MAX_VALUE && !waiting.isEmpty() && waiting.size() > roomFor(waiting.last())) {
                evictLast(news);
            }
        });
    }

    /** Waiters beyond a lower size keep their places. */
    void setQueueSize(int queueSize) {
        this.queueSize = queueSize;
    }

    /** Takes a permit beyond the capacity and ahead of the queue, if fewer than so many are out. */
    synchronized boolean overdraw(int most) {
        return (int) word.getAndUpdate(seen -> (int) seen < most ? seen + 1 : seen) < most;
    }

    int capacity() {
        return (int) (word.get() >>> CAPACITY_SHIFT);
    }

    int active() {
        return (int) word.get();
    }

    int queued() {
        return queued;
    }

    private long roomFor(Entry entry) {
        int times = entry.priority == Priority.CRITICAL
                ? CRITICAL_ROOM
                : entry.priority.compareTo(lastShed) < 0 ? NORMAL_ROOM : 1;
        return Math.min((long) times * room, queueSize);
    }

    private void passOn(List<Entry> news) {
        if (waiting.isEmpty() || active() > capacity()) {
            word.decrementAndGet();
        } else {
            grantFirst(0, news);
        }
    }

    private void grantFirst(int furtherPermits, List<Entry> news) {
        Entry first = Objects.requireNonNull(waiting.pollFirst());
        first.state = Admission.GRANTED;
        first.place = (int) word.addAndGet(furtherPermits);
        news.add(first);
    }

    private void evictLast(List<Entry> news) {
        Entry last = Objects.requireNonNull(waiting.pollLast());
        last.state = Admission.REFUSED;
        last.evicted = true;
        lastShed = last.priority;
        news.add(last);
    }

    private void change(Consumer<List<Entry>> locked) {
        List<Entry> news = new ArrayList<>(1);
        synchronized (this) {
            locked.accept(news);
            queued = waiting.size();
            if (waiting.isEmpty() && (word.get() & WAITERS) != 0) {
                word.addAndGet(-WAITERS);
            }
        }
        announce(news);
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
