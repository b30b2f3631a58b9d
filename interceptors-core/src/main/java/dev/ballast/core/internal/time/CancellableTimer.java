package dev.ballast.core.internal.time;

import org.jspecify.annotations.Nullable;

/** A timer for a wait that another thread may end at any moment, even before the timer has been started. */
public final class CancellableTimer {
    private Environment.@Nullable Scheduled scheduled;
    private boolean cancelled;

    /** Schedules the task, unless this timer was cancelled. It may be started again when the task has fallen due. */
    public synchronized void start(Environment time, long delayNanos, Runnable task) {
        if (!cancelled) {
            scheduled = time.schedule(delayNanos, task);
        }
    }

    /** Cancels this timer for good. A task that has just fallen due may still run. */
    public synchronized void cancel() {
        cancelled = true;
        if (scheduled != null) {
            scheduled.cancel();
        }
    }

    public synchronized boolean isCancelled() {
        return cancelled;
    }
}
