package dev.ballast.benchmarks.peers;

import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledThreadPoolExecutor;

/** The scheduler that a careful user gives to a library: one daemon thread, and cancelled tasks leave at once. */
final class Timers {
    static final ScheduledExecutorService SHARED = create();

    private Timers() {}

    private static ScheduledExecutorService create() {
        ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(1, task -> {
            Thread thread = new Thread(task, "peer-timer");
            thread.setDaemon(true);
            return thread;
        });
        timer.setRemoveOnCancelPolicy(true);
        return timer;
    }
}
