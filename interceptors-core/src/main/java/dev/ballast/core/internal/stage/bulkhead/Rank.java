package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.Priority;

/**
 * Orders calls when not all can be served. A lower rank is served first and refused last.
 *
 * @param share the caller's share of the backend's recent time, from 0 to 1
 * @param shareOfOneCall one call's share. For Poisson arrivals, {@code share} has the variance share × shareOfOneCall
 */
record Rank(Priority priority, double share, double shareOfOneCall) implements Comparable<Rank> {
    static final Rank DEFAULT = new Rank(Priority.NORMAL, 0, 0);

    /** Two shares must differ by this much, so that noise does not rank one of two equal callers first. */
    private static final double MIN_STANDARD_DEVIATIONS = 3;

    /** Light traffic sometimes overflows the short queue by chance, but not one that is this many times as long. */
    private static final int PREFERRED_WAIT_FACTOR = 5;

    boolean isClearlyBefore(Rank other) {
        return priority == other.priority
                ? share + MIN_STANDARD_DEVIATIONS * Math.sqrt(share * shareOfOneCall) < other.share
                : priority.compareTo(other.priority) < 0;
    }

    /**
     * Returns the factor on this call's allowed wait during load shedding. The short wait is meant for the calls that
     * cause the overload, which are those that rank no better than the last one refused.
     */
    int waitFactor(Rank lastRefused) {
        return isClearlyBefore(lastRefused) ? PREFERRED_WAIT_FACTOR : 1;
    }

    @Override
    public int compareTo(Rank other) {
        return priority == other.priority ? Double.compare(share, other.share) : priority.compareTo(other.priority);
    }
}
