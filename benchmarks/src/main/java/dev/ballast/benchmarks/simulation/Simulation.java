package dev.ballast.benchmarks.simulation;

import dev.ballast.core.Priority;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.time.VirtualTime;
import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** One run of a scenario. The same seed gives the same run, except that Vegas draws random numbers of its own. */
final class Simulation {
    private static final long ONE_WAY_NANOS = TimeUnit.MICROSECONDS.toNanos(500);
    private static final int SECONDS_BETWEEN_BURSTS = 30;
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
        clients = Stream.generate(() -> scenario.naiveClients
                        ? new NaiveRetries(time, Protection.NONE.client(time, entry))
                        : protection.client(time, entry))
                .limit(scenario.clients)
                .toList();
    }

    static Trace run(Scenario scenario, Protection protection, long seed) {
        Simulation simulation = new Simulation(scenario, protection, seed);
        simulation.scheduleNextCall();
        simulation.scheduleBursts();
        simulation.time.advance(Duration.ofNanos(nanos(scenario.seconds + scenario.deadline)));
        return simulation.trace;
    }

    private Endpoint tiers(Protection protection) {
        Endpoint backend = backend(protection);
        Endpoint entry = overNetwork((request, reply) -> {
            trace.reachedBackend(time.now());
            if (time.random() < scenario.failing.applyAsDouble(second())) {
                reply.accept(UNREACHABLE);
            } else {
                backend.call(request, reply);
            }
        });
        for (int hop = 1; hop < scenario.hops; hop++) {
            Endpoint next = protection.client(time, entry);
            // The worse of a handler's two choices: a status of its own, without the trailers.
            Endpoint handler = (request, reply) ->
                    next.call(request, outcome -> reply.accept(Outcome.of(outcome.status(), Outcome.Origin.ANSWER)));
            entry = overNetwork(protection.server(scenario, time, handler, () -> 0));
        }
        return entry;
    }

    private Endpoint backend(Protection protection) {
        Endpoint pool = scenario.server == Scenario.Server.PROCESSORS
                ? new Processors(scenario, time)
                : new Backend(scenario, time);
        Endpoint workers = (request, reply) -> {
            if (scenario.bystander && request.method() == 0) {
                time.schedule(request.work(), () -> reply.accept(Backend.DONE));
            } else {
                pool.call(request, reply);
            }
        };
        return scenario.server == Scenario.Server.FIXED_EXECUTOR
                ? new FixedExecutor(
                        scenario.workers,
                        protection.admitsOnHeaders(),
                        time,
                        workers,
                        (handler, age) -> protection.server(scenario, time, handler, age))
                : protection.server(
                        scenario,
                        pool instanceof Processors processors ? processors.process() : time,
                        workers,
                        () -> 0);
    }

    private Endpoint overNetwork(Endpoint server) {
        return (request, reply) -> time.schedule(
                ONE_WAY_NANOS,
                () -> server.call(request, outcome -> time.schedule(ONE_WAY_NANOS, () -> reply.accept(outcome))));
    }

    /** A Poisson process: users keep coming whether or not earlier calls were answered. */
    private void scheduleNextCall() {
        double gap = arrivals.nextExponential() / scenario.rate.applyAsDouble(second());
        if (second() + gap < scenario.seconds) {
            time.schedule(nanos(gap), () -> {
                call();
                scheduleNextCall();
            });
        }
    }

    private void scheduleBursts() {
        for (int at = SECONDS_BETWEEN_BURSTS / 2; at < scenario.seconds; at += SECONDS_BETWEEN_BURSTS) {
            time.schedule(nanos(at), () -> IntStream.range(0, scenario.burst).forEach(each -> call()));
        }
    }

    private void call() {
        long start = time.now();
        boolean slow = arrivals.nextDouble() < scenario.slowShare.applyAsDouble(second());
        Endpoint.Request request = new Endpoint.Request(
                slow ? 1 : 0,
                (slow ? scenario.slowWork : scenario.work).drawNanos(arrivals),
                arrivals.nextDouble() < scenario.criticalShare ? Priority.CRITICAL : Priority.NORMAL,
                start + nanos(scenario.deadline));
        long unloaded = (long) (request.work() * scenario.slowdown.applyAsDouble(second()))
                + 2L * scenario.hops * ONE_WAY_NANOS;
        trace.offered(request, start, unloaded);
        clients.get(arrivals.nextInt(clients.size()))
                .call(request, outcome -> trace.ended(request, start, time.now(), outcome));
    }

    private double second() {
        return time.now() / 1e9;
    }

    private static long nanos(double seconds) {
        return (long) (seconds * 1e9);
    }
}
