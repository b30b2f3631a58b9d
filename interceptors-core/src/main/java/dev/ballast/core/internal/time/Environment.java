package dev.ballast.core.internal.time;

import java.util.concurrent.Executor;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Supplier;

/** Everything that a policy takes from the outside world, so that tests and simulations can replace it at once. */
public abstract class Environment {
    private final LongAdder handlerBusyNanos = new LongAdder();

    private static final ThreadLocal<Environment> CURRENT = new ThreadLocal<>();

    /** The environment for an interceptor that is created now: the real one, except inside {@link #use}. */
    public static Environment current() {
        Environment current = CURRENT.get();
        return current == null ? SystemEnvironment.INSTANCE : current;
    }

    /** Gives this environment to the interceptors that {@code factory} creates. */
    public final <T> T use(Supplier<T> factory) {
        Environment previous = current();
        CURRENT.set(this);
        try {
            return factory.get();
        } finally {
            CURRENT.set(previous);
        }
    }

    /** Picks the environment for two chains that are joined. A test's environment wins over the real one. */
    public final Environment or(Environment other) {
        return this == SystemEnvironment.INSTANCE ? other : this;
    }

    /** Monotonic nanoseconds that start near zero, so they compare without overflow. */
    public abstract long now();

    /** Converts an instant of {@link #now()} to the scale of {@link System#nanoTime()}. */
    public long toSystemNanos(long instant) {
        return System.nanoTime() + instant - now();
    }

    /** Nanoseconds to add to gRPC's deadlines, which run in real time, so that a test's clock expires them first. */
    public long deadlineMargin() {
        return 0;
    }

    /** Runs a task after a delay. If the task blocks, it delays no other timer. */
    public abstract Scheduled schedule(long delayNanos, Runnable task);

    /** The shared pool for work that may block, such as a server's handlers. It never queues a task. */
    public abstract Executor executor();

    /** A uniform value from 0 up to 1. */
    public abstract double random();

    /** The maximum delay for a timer that is never cancelled. It bounds how long an idle scheduler thread lives. */
    public long longestIdleTimer() {
        return Long.MAX_VALUE;
    }

    public int processors() {
        return 1;
    }

    /**
     * The process's CPU time in nanoseconds, divided by the number of CPUs that it may use. It advances as fast as the
     * clock while the CPU is saturated. Negative if unknown.
     */
    public long cpuBusyNanos() {
        return -1;
    }

    /** The part of {@link #cpuBusyNanos} that the handlers of all bulkheads have reported. */
    public final LongAdder handlerBusyNanos() {
        return handlerBusyNanos;
    }

    /** This thread's part of {@link #cpuBusyNanos}. Zero if it is not known, as for a virtual thread. */
    public long threadBusyNanos() {
        return 0;
    }

    /** The shared pool for work that seldom blocks. */
    public Executor callbacks() {
        return executor();
    }

    /** Runs a short task on a shared thread. If no thread can be started, it runs here, so that it is never lost. */
    public final void runSoon(Runnable task) {
        try {
            callbacks().execute(task);
        } catch (RuntimeException | OutOfMemoryError noThread) {
            task.run();
        }
    }

    public interface Scheduled {
        void cancel();
    }
}
