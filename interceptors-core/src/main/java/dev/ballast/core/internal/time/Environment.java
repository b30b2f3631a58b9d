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

    /** The environment for a chain that is joined from this one's and another's: the real one gives way. */
    public final Environment or(Environment other) {
        return this == SystemEnvironment.INSTANCE ? other : this;
    }

    /** Monotonic nanoseconds that start near zero, so they compare without overflow. */
    public abstract long now();

    /** An instant of {@link #now()} on the scale of {@link System#nanoTime()}. */
    public long toSystemNanos(long instant) {
        return System.nanoTime() + instant - now();
    }

    /** What is added to a deadline that gRPC is given, since gRPC keeps real time whatever this clock does. */
    public long deadlineMargin() {
        return 0;
    }

    /** Runs a task after a delay, on a thread whose blocking would hold up no other timer. */
    public abstract Scheduled schedule(long delayNanos, Runnable task);

    /** The shared pool for work that is expected to block, such as a server's handlers. Each task has a thread at once. */
    public abstract Executor executor();

    /** A uniform value from 0 up to 1. */
    public abstract double random();

    /** The longest time that a timer which may no longer be needed should keep the scheduler's thread alive. */
    public long longestIdleTimer() {
        return Long.MAX_VALUE;
    }

    /** The processors that the process may use. */
    public int processors() {
        return 1;
    }

    /**
     * The process's CPU time over the processors that it may use, in nanoseconds. It advances as fast as the clock while
     * they are all busy. Negative if it is not known.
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

    /** Runs a task that must not be lost, and that seldom blocks, on a shared thread; or here if none can be had. */
    public final void runSoon(Runnable task) {
        try {
            callbacks().execute(task);
        } catch (RuntimeException | OutOfMemoryError noThread) {
            task.run();
        }
    }

    /** A task that is waiting for its time. */
    public interface Scheduled {
        void cancel();
    }
}
