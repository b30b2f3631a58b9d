package dev.ballast.core.internal.stage.bulkhead;

import java.util.List;
import java.util.NavigableMap;
import java.util.NavigableSet;
import java.util.TreeMap;
import java.util.TreeSet;

/** The queued entries, sorted both by priority and arrival and by {@link Rank}. Not thread-safe. */
final class Waiters {
    /** Which waiter of the highest priority is served next. */
    enum Order {
        OLDEST,
        /** The oldest, unless another waiter's caller has used clearly less of the backend's time. */
        FAIREST,
        NEWEST
    }

    /** A key has the priority from this bit up, and the entry's sequence number below it. */
    private static final int PRIORITY_SHIFT = 60;

    private final NavigableMap<Long, PermitQueue.Entry> byArrival = new TreeMap<>();
    private final NavigableSet<PermitQueue.Entry> byRank = new TreeSet<>(Waiters::compareRanks);

    void add(PermitQueue.Entry entry) {
        byArrival.put(firstKeyOfPriority(entry) + entry.sequence, entry);
        byRank.add(entry);
    }

    void remove(PermitQueue.Entry entry) {
        byArrival.remove(firstKeyOfPriority(entry) + entry.sequence);
        byRank.remove(entry);
    }

    int size() {
        return byRank.size();
    }

    boolean isEmpty() {
        return byRank.isEmpty();
    }

    List<PermitQueue.Entry> all() {
        return List.copyOf(byArrival.values());
    }

    /** Returns the waiter to serve next. The queue must not be empty. */
    PermitQueue.Entry next(Order order) {
        PermitQueue.Entry oldest = byArrival.firstEntry().getValue();
        return switch (order) {
            case OLDEST -> oldest;
            case FAIREST -> byRank.first().rank.isClearlyBefore(oldest.rank) ? byRank.first() : oldest;
            case NEWEST ->
                byArrival
                        .lowerEntry(firstKeyOfPriority(oldest) + (1L << PRIORITY_SHIFT))
                        .getValue();
        };
    }

    /** Returns the waiter to refuse first. The queue must not be empty. */
    PermitQueue.Entry worst() {
        return byRank.last();
    }

    /** Not built with {@code Comparator.comparing}, whose lambdas Lincheck cannot inspect. */
    private static int compareRanks(PermitQueue.Entry one, PermitQueue.Entry other) {
        int byRank = one.rank.compareTo(other.rank);
        return byRank != 0 ? byRank : Long.compare(one.sequence, other.sequence);
    }

    @SuppressWarnings("EnumOrdinal") // Priorities compare in the order of their declaration.
    private static long firstKeyOfPriority(PermitQueue.Entry entry) {
        return (long) entry.rank.priority().ordinal() << PRIORITY_SHIFT;
    }
}
