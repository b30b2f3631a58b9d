package dev.ballast.core.internal.time;

import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** The real clock, and shared threads that all stop when there is no work, so that they pin no class loader. */
final class SystemEnvironment extends Environment {
    static final Environment INSTANCE = new SystemEnvironment();

    private final long origin = System.nanoTime();
    private final ScheduledThreadPoolExecutor timer =
            new ScheduledThreadPoolExecutor(1, task -> new SharedThread("timer", task));
    private final Executor callbacks =
            new CallbackPool(timer, Math.max(2, Runtime.getRuntime().availableProcessors()));
    private final Executor handlers = new ThreadPoolExecutor(
            0,
            Integer.MAX_VALUE,
            SharedThread.IDLE_SECONDS,
            TimeUnit.SECONDS,
            new SynchronousQueue<>(),
            task -> new SharedThread("worker", task));

    private final CpuMeter cpu = new CpuMeter();

    private SystemEnvironment() {
        timer.setRemoveOnCancelPolicy(true);
        timer.setKeepAliveTime(SharedThread.IDLE_SECONDS, TimeUnit.SECONDS);
        timer.allowCoreThreadTimeOut(true);
    }

    @Override
    public long now() {
        return System.nanoTime() - origin;
    }

    @Override
    public long toSystemNanos(long instant) {
        return origin + instant;
    }

    @Override
    public Scheduled schedule(long delayNanos, Runnable task) {
        Future<?> future = timer.schedule(() -> runSoon(task), delayNanos, TimeUnit.NANOSECONDS);
        return () -> future.cancel(false);
    }

    @Override
    public long longestIdleTimer() {
        return TimeUnit.SECONDS.toNanos(1);
    }

    @Override
    public Executor executor() {
        return handlers;
    }

    @Override
    public Executor callbacks() {
        return callbacks;
    }

    @Override
    public int processors() {
        return cpu.processors;
    }

    @Override
    public long threadBusyNanos() {
        return cpu.threadBusyNanos();
    }

    @Override
    public long cpuBusyNanos() {
        return cpu.busyNanos(this::runSoon);
    }

    @Override
    public double random() {
        return ThreadLocalRandom.current().nextDouble();
    }
}
