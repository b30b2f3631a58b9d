package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.Priority;

/**
 * Sheds a backlog that stands before the chain, in the server's executor. That queue cannot be shortened, but a refusal
 * takes no time, so refusing the calls that have waited long empties it. Not thread-safe, except where it says so.
 */
final class ExecutorWait {
    /** A shorter wait is no sign of a queue. */
    static final double NOTICEABLE = 1e6;

    private static final double LEAST_PATIENCE = 5e6;
    private static final double FUTILE_AFTER = 250e6;

    final Backlog backlog = new Backlog();
    private volatile double patience;

    /** The part of every call's wait that refusals do not remove, such as a slow outer interceptor's. */
    private volatile long floor;

    private long refusingSince;
    private long shortestRefused = Long.MAX_VALUE;

    /** Thread-safe. Only a call that has waited this long needs its priority asked. */
    boolean mayRefuse(long waited) {
        return isTooLong(waited, Priority.SHEDDABLE);
    }

    /** Thread-safe. */
    boolean isTooLong(long waited, Priority priority) {
        double share = switch (priority) {
            case CRITICAL -> 10;
            case NORMAL -> 1;
            case SHEDDABLE -> 0.3;
        };
        return backlog.isShedding() && waited - floor > share * patience;
    }

    /** {@code gap} is the time from one call's end to the next. */
    void saw(long now, long waited, boolean refused, Workload workload, double gap) {
        patience = Math.max(LEAST_PATIENCE, workload.latency() * (1 + 2 * Math.sqrt(Math.max(0, workload.spread()))));
        floor = backlog.isShedding() ? Math.min(floor, waited) : 0;
        if (waited - floor < NOTICEABLE) {
            backlog.passed();
        } else {
            backlog.waited(now, now - waited, waited + gap * backlog.lostCalls(), gap * workload.chanceBacklog(), true);
        }
        if (refused) {
            backlog.lost(now);
        }
        if (!refused) {
            shortestRefused = Long.MAX_VALUE;
        } else if (shortestRefused == Long.MAX_VALUE) {
            refusingSince = now;
            shortestRefused = waited;
        } else if (now - refusingSince > Math.max(FUTILE_AFTER, 5 * patience)) {
            floor = Math.min(shortestRefused, waited);
        } else {
            shortestRefused = Math.min(shortestRefused, waited);
        }
        backlog.review(now, workload.latency());
    }
}
