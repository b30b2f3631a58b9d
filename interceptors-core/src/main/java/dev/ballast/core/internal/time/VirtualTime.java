package dev.ballast.core.internal.time;

import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.concurrent.Executor;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Time that moves only when told to, with seeded randomness: for tests and simulations. */
public final class VirtualTime extends Environment {
    private final TreeSet<Task> tasks =
            new TreeSet<>(Comparator.comparingLong(Task::due).thenComparingLong(Task::order));
    private final SplittableRandom random;
    private final Executor executor;
    private final long deadlineMargin;
    private volatile long now;
    private long scheduled;
    private int processors = 1;
    private LongSupplier cpuBusyNanos = () -> -1;
    private LongSupplier threadBusyNanos = () -> 0;

    /** Runs the shared pool's tasks directly, which makes a single-threaded run repeatable. */
    public VirtualTime(long seed) {
        this(seed, Runnable::run);
    }

    public VirtualTime(long seed, Executor executor) {
        this(seed, executor, Duration.ZERO);
    }

    public VirtualTime(long seed, Executor executor, Duration deadlineMargin) {
        this.deadlineMargin = deadlineMargin.toNanos();
        this.random = new SplittableRandom(seed);
        this.executor = executor;
    }

    /** Moves the clock on, and runs each task that falls due at its own time, on this thread. */
    public void advance(Duration duration) {
        long until = now + duration.toNanos();
        for (Task task = nextDue(until); task != null; task = nextDue(until)) {
            task.action().run();
        }
    }

    /** Simulates the CPU count and the CPU time readings. Call it before anything runs. */
    public void useProcessors(int count, LongSupplier byProcess, LongSupplier byThread) {
        processors = count;
        cpuBusyNanos = byProcess;
        threadBusyNanos = byThread;
    }

    /** The time left to each scheduled task, soonest first. */
    public synchronized List<Duration> pending() {
        return tasks.stream().map(task -> Duration.ofNanos(task.due() - now)).toList();
    }

    @Override
    public long now() {
        return now;
    }

    @Override
    public synchronized Scheduled schedule(long delayNanos, Runnable action) {
        Task task = new Task(now + Math.max(0, delayNanos), scheduled++, action);
        tasks.add(task);
        return () -> remove(task);
    }

    @Override
    public Executor executor() {
        return executor;
    }

    @Override
    public synchronized double random() {
        return random.nextDouble();
    }

    @Override
    public long deadlineMargin() {
        return deadlineMargin;
    }

    @Override
    public int processors() {
        return processors;
    }

    @Override
    public long cpuBusyNanos() {
        return cpuBusyNanos.getAsLong();
    }

    @Override
    public long threadBusyNanos() {
        return threadBusyNanos.getAsLong();
    }

    private synchronized void remove(Task task) {
        tasks.remove(task);
    }

    private synchronized @Nullable Task nextDue(long until) {
        Task task = tasks.isEmpty() || tasks.first().due() > until ? null : tasks.pollFirst();
        now = Math.max(now, task == null ? until : task.due());
        return task;
    }

    private record Task(long due, long order, Runnable action) {}
}
