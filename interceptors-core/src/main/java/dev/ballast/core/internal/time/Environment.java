package dev.ballast.core.internal.time;

import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;

/** Everything that a policy takes from the outside world, so that tests and simulations can replace it at once. */
public abstract class Environment {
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

    /** Monotonic nanoseconds that start near zero, so they compare without overflow. */
    public abstract long now();

    /** An instant of {@link #now()} on the scale of {@link System#nanoTime()}. */
    public long toSystemNanos(long instant) {
        return System.nanoTime() + instant - now();
    }

    /** Runs a task after a delay, on a thread whose blocking would hold up no other timer. */
    public abstract Scheduled schedule(long delayNanos, Runnable task);

    /** The shared pool. */
    public abstract Executor executor();

    /** A uniform value from 0 up to 1. */
    public abstract double random();

    /** Runs a task that must not be lost on the shared pool, or here if no thread can be had. */
    public final void runSoon(Runnable task) {
        try {
            executor().execute(task);
        } catch (RuntimeException | OutOfMemoryError noThread) {
            task.run();
        }
    }

    /** A task that is waiting for its time. */
    public interface Scheduled {
        void cancel();
    }

    static final class SystemEnvironment extends Environment {
        static final Environment INSTANCE = new SystemEnvironment();

        private final long origin = System.nanoTime();
        private final ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(1, daemons("ballast-timer-"));
        private final Executor pool = new ThreadPoolExecutor(
                0, Integer.MAX_VALUE, 10, TimeUnit.SECONDS, new SynchronousQueue<>(), daemons("ballast-worker-"));

        private SystemEnvironment() {
            timer.setRemoveOnCancelPolicy(true);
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
        public Executor executor() {
            return pool;
        }

        @Override
        public double random() {
            return ThreadLocalRandom.current().nextDouble();
        }

        private static ThreadFactory daemons(String prefix) {
            AtomicInteger count = new AtomicInteger();
            return task -> {
                // A pool thread outlives the call that started it, so it inherits none of that call's thread locals.
                Thread thread = new Thread(null, task, prefix + count.incrementAndGet(), 0, false);
                thread.setDaemon(true);
                return thread;
            };
        }
    }
}
