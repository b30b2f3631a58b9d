package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.concurrent.Executor;

/** Processors that all running calls share evenly, as threads that compute do. */
final class Processors implements Endpoint {
    private record Job(double doneAt, Reply reply) {}

    private final Scenario scenario;
    private final Environment time;
    private final Queue<Job> running = new PriorityQueue<>(Comparator.comparingDouble(Job::doneAt));
    private Environment.Scheduled next = () -> {};

    /** The work that a call would have had by {@link #updated}, had it run from the start. */
    private double progress;

    private long updated;
    private double computed;

    Processors(Scenario scenario, Environment time) {
        this.scenario = scenario;
        this.time = time;
    }

    @Override
    public void call(Request request, Reply reply) {
        catchUp();
        running.add(new Job(progress + request.work() * scenario.slowdown.applyAsDouble(time.now() / 1e9), reply));
        scheduleNext();
    }

    /** The environment of the process that runs on these processors. */
    Environment process() {
        return new Environment() {
            @Override
            public long now() {
                return time.now();
            }

            @Override
            public Scheduled schedule(long delayNanos, Runnable task) {
                return time.schedule(delayNanos, task);
            }

            @Override
            public Executor executor() {
                return time.executor();
            }

            @Override
            public double random() {
                return time.random();
            }

            @Override
            public int processors() {
                return scenario.workers;
            }

            @Override
            public long processorTime() {
                catchUp();
                return (long) computed;
            }
        };
    }

    private void finishFirst() {
        catchUp();
        Job job = running.remove();
        scheduleNext();
        job.reply().accept(Backend.DONE);
    }

    private void catchUp() {
        progress += (time.now() - updated) * speed();
        computed += (double) (time.now() - updated) * Math.min(scenario.workers, running.size());
        updated = time.now();
    }

    private void scheduleNext() {
        next.cancel();
        if (!running.isEmpty()) {
            next = time.schedule((long) ((running.element().doneAt() - progress) / speed()), this::finishFirst);
        }
    }

    private double speed() {
        return (double) scenario.workers / Math.max(scenario.workers, running.size());
    }
}
