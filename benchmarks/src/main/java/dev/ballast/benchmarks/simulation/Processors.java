package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.Queue;

/** Processors that all running calls share evenly, as threads that compute do. */
final class Processors implements Endpoint {
    private record Job(double doneAt, Reply reply) {}

    private final Dependency dependency;
    private final Environment time;
    private final Queue<Job> running = new PriorityQueue<>(Comparator.comparingDouble(Job::doneAt));
    private Environment.Scheduled next = () -> {};

    /** The work that a call would have had by {@link #updated}, had it run from the start. */
    private double progress;

    private long updated;

    Processors(Dependency dependency, Environment time) {
        this.dependency = dependency;
        this.time = time;
    }

    @Override
    public void call(Request request, Reply reply) {
        catchUp();
        running.add(new Job(progress + request.work() * dependency.slowdown.applyAsDouble(time.now() / 1e9), reply));
        scheduleNext();
    }

    private void finishFirst() {
        catchUp();
        Job job = running.remove();
        scheduleNext();
        job.reply().accept(WorkerPool.DONE);
    }

    private void catchUp() {
        progress += (time.now() - updated) * speed();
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
