package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.Priority;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * Sheds a backlog that stands before the chain, in the server's executor. That queue cannot be shortened, but a refusal
 * takes no time, so refusing the calls that have waited long empties it. Not thread-safe, except where it says so.
 *
 * <p>A call waits there twice: to be started, and with its request. Only the first wait shows whether there is a queue,
 * since the second includes the upload.
 */
final class ExecutorWait {
    /** A shorter wait is no sign of a queue. */
    static final long NOTICEABLE = TimeUnit.MILLISECONDS.toNanos(1);

    private static final double LEAST_PATIENCE = 5e6;
    private static final double FUTILE_AFTER = 250e6;

    final Backlog backlog;
    private final Workload workload;
    private volatile double patience;

    /** The part of every call's wait that refusals do not remove, such as a slow outer interceptor's. */
    private volatile long floor;

    private long refusingSince;
    private long shortestRefused = Long.MAX_VALUE;

    ExecutorWait(Workload workload) {
        this.workload = workload;
        this.backlog = new Backlog(workload);
    }

    /** Thread-safe. Whether a call's first wait shows a queue. */
    boolean hasQueued(long firstWait) {
        return firstWait - floor >= NOTICEABLE;
    }

    /** Thread-safe. Only a call that has waited long has its priority asked. */
    boolean refuses(long age, Supplier<Priority> priority) {
        double times = (age - floor) / patience;
        return backlog.isShedding() && times > allowance(Priority.SHEDDABLE) && times > allowance(priority.get());
    }

    private static double allowance(Priority priority) {
        return switch (priority) {
            case CRITICAL -> 10;
            case NORMAL -> 1;
            case SHEDDABLE -> 0.3;
        };
    }

    void saw(long now, long firstWait, boolean refused) {
        patience = Math.max(LEAST_PATIENCE, workload.latency() * (1 + 2 * Math.sqrt(workload.spread())));
        floor = backlog.isShedding() ? Math.min(floor, firstWait) : 0;
        if (hasQueued(firstWait)) {
            backlog.waited(now, now - firstWait, (double) firstWait, workload.gap(), true);
        } else {
            backlog.passed();
        }
        if (!refused) {
            shortestRefused = Long.MAX_VALUE;
        } else {
            backlog.refused(now);
            refusingSince = shortestRefused == Long.MAX_VALUE ? now : refusingSince;
            shortestRefused = Math.min(shortestRefused, firstWait);
            floor = now - refusingSince > Math.max(FUTILE_AFTER, 5 * patience) ? shortestRefused : floor;
        }
        backlog.review(now);
    }
}
