package dev.ballast.benchmarks.peers;

import dev.ballast.core.internal.time.Environment;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/**
 * Schedulers as a busy process has them. In an empty one each new timer is the first, and so wakes the scheduler's
 * thread, which costs more than all else in a call. Here there is always an earlier timer.
 */
public final class Timers {
    /** What a careful user gives to a library: one daemon thread, and cancelled tasks leave at once. */
    public static final ScheduledExecutorService SHARED = create();

    private Timers() {}

    /** Gives a scheduler a timer that is always due within a second. */
    @SuppressWarnings("FutureReturnValueIgnored")
    public static void keepBusy(ScheduledExecutorService scheduler) {
        scheduler.scheduleAtFixedRate(() -> {}, 1, 1, TimeUnit.SECONDS);
    }

    /** The same for Ballast's own scheduler. */
    public static void keepBallastsBusy() {
        Environment.current().schedule(TimeUnit.SECONDS.toNanos(1), Timers::keepBallastsBusy);
    }

    private static ScheduledExecutorService create() {
        ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(1, task -> {
            Thread thread = new Thread(task, "peer-timer");
            thread.setDaemon(true);
            return thread;
        });
        timer.setRemoveOnCancelPolicy(true);
        keepBusy(timer);
        return timer;
    }
}
