package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.Priority;

/**
 * A call's claim when not all calls can be served. The lower rank is served first and refused last.
 *
 * @param share the part of the backend's time that the call's caller has used lately, from 0 to 1
 * @param shareOfOneCall the part that a single call makes up, which tells how far chance moves a share
 */
record Rank(Priority priority, double share, double shareOfOneCall) implements Comparable<Rank> {
    static final Rank PLAIN = new Rank(Priority.NORMAL, 0, 0);

    /** Standard deviations by which two shares must differ, so that equal callers count as equals. */
    private static final double SIGNIFICANT = 3;

    /** Times the usual length of a short queue. Light traffic overflows the usual length by chance, but not this one. */
    private static final int SPARED_ALLOWANCE = 5;

    boolean isClearlyBefore(Rank other) {
        return priority == other.priority
                ? share + SIGNIFICANT * Math.sqrt(share * shareOfOneCall) < other.share
                : priority.compareTo(other.priority) < 0;
    }

    /**
     * How many times as long as usual this call may wait while load is shed. The short wait is meant for the calls that
     * cause the overload, which are those that rank like the last one refused.
     */
    int allowance(Rank lastRefused) {
        return isClearlyBefore(lastRefused) ? SPARED_ALLOWANCE : 1;
    }

    @Override
    public int compareTo(Rank other) {
        return priority == other.priority ? Double.compare(share, other.share) : priority.compareTo(other.priority);
    }
}
