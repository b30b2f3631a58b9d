package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.Queue;

/** Processors that all running calls share evenly, as threads that compute do. */
final class Processors implements Endpoint {
    private record Job(double doneAt, Runnable then) {}

    private final Dependency dependency;
    private final Environment time;
    private final Queue<Job> running = new PriorityQueue<>(Comparator.comparingDouble(Job::doneAt));
    private Environment.Scheduled next = () -> {};

    /** The work that a call would have had by {@link #updated}, had it run from the start. */
    private double progress;

    private double busyNanos;
    private double handlerWork;
    private long updated;

    Processors(Dependency dependency, Environment time) {
        this.dependency = dependency;
        this.time = time;
    }

    @Override
    public void call(Request request, Reply reply) {
        double work = request.work() * dependency.slowdown.applyAsDouble(time.now() / 1e9);
        handlerWork += work;
        compute(work, () -> reply.accept(WorkerPool.DONE));
    }

    /** Runs one more thread until it has had so many nanoseconds of a processor. */
    void compute(double work, Runnable then) {
        catchUp();
        running.add(new Job(progress + work, then));
        scheduleNext();
    }

    /** As {@link Environment#cpuBusyNanos}. */
    long busyNanos() {
        catchUp();
        return (long) busyNanos;
    }

    /** As {@link Environment#threadBusyNanos}. A simulated handler returns at once, so all its work counts then. */
    long handlerNanos() {
        return (long) (handlerWork / dependency.workers);
    }

    private void finishFirst() {
        catchUp();
        Job job = running.remove();
        scheduleNext();
        job.then().run();
    }

    private void catchUp() {
        progress += (time.now() - updated) * speed();
        busyNanos += (time.now() - updated) * speed() * running.size() / dependency.workers;
        updated = time.now();
    }

    private void scheduleNext() {
        next.cancel();
        if (!running.isEmpty()) {
            next = time.schedule((long) ((running.element().doneAt() - progress) / speed()), this::finishFirst);
        }
    }

    private double speed() {
        return (double) dependency.workers / Math.max(dependency.workers, running.size());
    }
}
