package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.time.VirtualTime;
import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** One run of a scenario. The same seed gives the same run. */
final class Simulation {
    private static final long ONE_WAY_NANOS = TimeUnit.MICROSECONDS.toNanos(500);
    private static final Outcome UNREACHABLE = Outcome.of(Status.UNAVAILABLE, Outcome.Origin.ANSWER);

    private final Scenario scenario;
    private final VirtualTime time;
    private final Trace trace;
    private final List<Endpoint> clients;

    /** Apart from the policies' randomness, so that every protection meets the same calls. */
    private final SplittableRandom arrivals;

    private Simulation(Scenario scenario, Protection protection, long seed) {
        this.scenario = scenario;
        time = new VirtualTime(seed);
        arrivals = new SplittableRandom(seed).split();
        trace = new Trace(scenario);
        Endpoint entry = tiers(protection);
        clients = Stream.generate(() -> protection.client(scenario, time, entry))
                .limit(Scenario.CLIENTS)
                .toList();
    }

    static Trace run(Scenario scenario, Protection protection, long seed) {
        Simulation simulation = new Simulation(scenario, protection, seed);
        simulation.scheduleNextCall();
        simulation.time.advance(Duration.ofSeconds(scenario.seconds()).plus(Scenario.DEADLINE));
        return simulation.trace;
    }

    private Endpoint tiers(Protection protection) {
        Endpoint backend = protection.server(scenario, time, new Backend(scenario, time));
        Endpoint entry = overNetwork((deadline, reply) -> {
            trace.reachedBackend(time.now());
            if (scenario.faultAt(time.now()) == Scenario.Fault.DOWN) {
                reply.accept(UNREACHABLE);
            } else {
                backend.call(deadline, reply);
            }
        });
        for (int hop = 1; hop < scenario.hops(); hop++) {
            entry = overNetwork(protection.server(scenario, time, protection.client(scenario, time, entry)));
        }
        return entry;
    }

    private Endpoint overNetwork(Endpoint server) {
        return (deadline, reply) -> time.schedule(
                ONE_WAY_NANOS,
                () -> server.call(deadline, outcome -> time.schedule(ONE_WAY_NANOS, () -> reply.accept(outcome))));
    }

    /** A Poisson process: users keep coming whether or not earlier calls were answered. */
    private void scheduleNextCall() {
        long gap = (long) (-Math.log(1 - arrivals.nextDouble()) * 1e9 / scenario.rate());
        if (time.now() + gap < TimeUnit.SECONDS.toNanos(scenario.seconds())) {
            time.schedule(gap, () -> {
                call(clients.get(arrivals.nextInt(clients.size())));
                scheduleNextCall();
            });
        }
    }

    private void call(Endpoint client) {
        long start = time.now();
        trace.offered(start);
        client.call(start + Scenario.DEADLINE.toNanos(), outcome -> {
            if (outcome.isOk()) {
                trace.succeeded(start, time.now());
            }
        });
    }
}
