package dev.ballast.core.internal.time;

import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.LongSupplier;
import org.slf4j.LoggerFactory;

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

    private final int processors = Runtime.getRuntime().availableProcessors();
    private final AtomicBoolean askedForProcessorTime = new AtomicBoolean();
    private volatile LongSupplier processorTime = () -> -1;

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
        return processors;
    }

    @Override
    public long processorTime() {
        if (!askedForProcessorTime.getAndSet(true)) {
            // Loading the management classes takes too long for a call's thread.
            runSoon(this::findProcessorTime);
        }
        return processorTime.getAsLong();
    }

    private void findProcessorTime() {
        try {
            if (ManagementFactory.getOperatingSystemMXBean() instanceof OperatingSystemMXBean system) {
                processorTime = system::getProcessCpuTime;
            }
        } catch (LinkageError | RuntimeException absent) {
            LoggerFactory.getLogger(SystemEnvironment.class)
                    .debug("This runtime does not tell the process's CPU time", absent);
        }
    }

    @Override
    public double random() {
        return ThreadLocalRandom.current().nextDouble();
    }
}
