package dev.ballast.benchmarks.simulation;

import dev.ballast.benchmarks.simulation.Dependency.Cancellation;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.util.LinkedHashSet;
import java.util.Set;

/** A dependency whose workers stand behind an unbounded FIFO queue, like a fixed thread pool. */
final class WorkerPool implements Endpoint {
    static final Outcome DONE = Outcome.success("response");
    private static final Outcome STOPPED = Outcome.of(Status.DEADLINE_EXCEEDED, Outcome.Origin.ANSWER);

    private final Dependency dependency;
    private final Environment time;
    private final Set<Job> waiting = new LinkedHashSet<>();
    private int busy;

    WorkerPool(Dependency dependency, Environment time) {
        this.dependency = dependency;
        this.time = time;
    }

    @Override
    public void call(Request request, Reply reply) {
        Job job = new Job(request, reply);
        boolean dropped = dependency.dropsCalls && dependency.hangLeft(time.now() / 1e9) > 0;
        if (!dropped) {
            waiting.add(job);
            startWork();
        }
        if (dependency.cancellation == Cancellation.ABORTED && (dropped || waiting.contains(job))) {
            time.schedule(job.timeLeft(), () -> {
                if (dropped || waiting.remove(job)) {
                    reply.accept(STOPPED);
                }
            });
        }
    }

    private void startWork() {
        if (busy == dependency.workers || waiting.isEmpty()) {
            return;
        }
        busy++;
        Job job = waiting.iterator().next();
        waiting.remove(job);
        double second = time.now() / 1e9;
        double slowdown = dependency.slowdown.applyAsDouble(second) * (1 + dependency.contention * waiting.size());
        long whole = (long) (dependency.hangLeft(second) * 1e9 + job.request.work() * slowdown);
        long spent = switch (dependency.cancellation) {
            case IGNORED -> whole;
            case SKIPPED -> job.timeLeft() > 0 ? whole : 0;
            case ABORTED -> Math.min(whole, job.timeLeft());
        };
        time.schedule(spent, () -> {
            busy--;
            startWork();
            job.reply.accept(spent == whole ? DONE : STOPPED);
        });
    }

    private final class Job {
        final Request request;
        final Reply reply;

        Job(Request request, Reply reply) {
            this.request = request;
            this.reply = reply;
        }

        long timeLeft() {
            return request.deadline() - time.now();
        }
    }
}
