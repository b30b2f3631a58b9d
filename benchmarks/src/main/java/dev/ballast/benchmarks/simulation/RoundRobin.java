package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.util.List;
import java.util.SplittableRandom;

/** One client's load balancer, and the faults of the replicas that it picks. All replicas share the backend. */
final class RoundRobin implements Endpoint {
    private static final Outcome UNAVAILABLE = Outcome.of(Status.UNAVAILABLE, Outcome.Origin.ANSWER);

    private final List<Replica> replicas;
    private final Environment time;
    private final Endpoint backend;
    private int picks;

    RoundRobin(List<Replica> replicas, Environment time, Endpoint backend) {
        this.replicas = replicas;
        this.time = time;
        this.backend = backend;
    }

    @Override
    public void call(Request request, Reply reply) {
        Replica replica = replicas.get(picks++ % replicas.size());
        double second = time.now() / 1e9;
        // An attempt's luck depends on nothing that a protection changes, so that runs differ by the protection alone.
        SplittableRandom luck = new SplittableRandom(31 * time.now() + request.work());
        if (luck.nextDouble() < replica.failing.applyAsDouble(second)) {
            reply.accept(UNAVAILABLE);
        } else if (luck.nextDouble() >= replica.dropping.applyAsDouble(second)) {
            time.schedule((long) (1e9 * replica.delay.applyAsDouble(second)), () -> backend.call(request, reply));
        }
    }
}
