package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import java.util.ArrayDeque;
import java.util.Queue;

/** Workers behind an unbounded FIFO queue, like a fixed thread pool. They do not notice that a caller has left. */
final class Backend implements Endpoint {
    static final Outcome DONE = Outcome.success("response");

    private record Job(long work, Reply reply) {}

    private final Scenario scenario;
    private final Environment time;
    private final Queue<Job> waiting = new ArrayDeque<>();
    private int busy;

    Backend(Scenario scenario, Environment time) {
        this.scenario = scenario;
        this.time = time;
    }

    @Override
    public void call(Request request, Reply reply) {
        waiting.add(new Job(request.work(), reply));
        work();
    }

    private void work() {
        if (busy == scenario.workers || waiting.isEmpty()) {
            return;
        }
        busy++;
        Job job = waiting.remove();
        double second = time.now() / 1e9;
        double stall = scenario.stalls && second >= scenario.from ? Math.max(0, scenario.until - second) : 0;
        double slowdown = scenario.slowdown.applyAsDouble(second) * (1 + scenario.contention * waiting.size());
        time.schedule((long) (stall * 1e9 + job.work() * slowdown), () -> {
            busy--;
            work();
            job.reply().accept(DONE);
        });
    }
}
