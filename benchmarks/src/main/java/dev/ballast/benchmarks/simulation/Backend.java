package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.TimeUnit;

/** Workers behind an unbounded FIFO queue, like a fixed thread pool. They do not notice that a caller has left. */
final class Backend implements Endpoint {
    private static final Outcome DONE = Outcome.success("response");

    private final Scenario scenario;
    private final Environment time;
    private final Queue<Reply> waiting = new ArrayDeque<>();
    private int busy;

    Backend(Scenario scenario, Environment time) {
        this.scenario = scenario;
        this.time = time;
    }

    @Override
    public void call(long deadline, Reply reply) {
        waiting.add(reply);
        work();
    }

    private void work() {
        if (busy == scenario.workers() || waiting.isEmpty()) {
            return;
        }
        busy++;
        Reply reply = waiting.remove();
        int slowdown = scenario.faultAt(time.now()) == Scenario.Fault.SLOW ? Scenario.SLOWDOWN : 1;
        double nanos = TimeUnit.MILLISECONDS.toNanos(Scenario.SERVICE_MILLIS) * (0.5 + time.random()) * slowdown;
        time.schedule((long) nanos, () -> {
            busy--;
            work();
            reply.accept(DONE);
        });
    }
}
