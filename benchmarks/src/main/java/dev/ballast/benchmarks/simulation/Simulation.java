package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.VirtualTime;
import io.grpc.Status;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** One run of a scenario. The same seed gives the same run, except that Vegas draws random numbers of its own. */
final class Simulation {
    private static final long ONE_WAY_NANOS = TimeUnit.MICROSECONDS.toNanos(500);
    private static final Outcome UNREACHABLE = Outcome.of(Status.UNAVAILABLE, Outcome.Origin.ANSWER);

    /** The processors of a server with a batch job. With few, a limit that went by them would do the most harm. */
    private static final int BATCH_PROCESSORS = 2;

    private final Scenario scenario;
    private final VirtualTime time;
    private final Results results;
    private final Map<Dependency, Endpoint> dependencies = new HashMap<>();
    private final Endpoint server;
    private final List<Endpoint> clients;

    private Simulation(Scenario scenario, Protection protection, long seed) {
        this.scenario = scenario;
        time = new VirtualTime(seed);
        results = new Results(scenario, seed);
        server = onProcessors(server(scenario.protectsServers ? protection : Protection.NONE));
        Endpoint entry = tiers(protection);
        clients = Stream.generate(() -> scenario.naiveClients
                        ? new NaiveRetries(time, Protection.NONE.client(scenario, time, balanced(entry)))
                        : (scenario.protectsClients ? protection : Protection.NONE)
                                .client(scenario, time, balanced(entry)))
                .limit(scenario.clients)
                .toList();
    }

    static Results run(Scenario scenario, Protection protection, long seed) {
        Simulation simulation = new Simulation(scenario, protection, seed);
        // Apart from the policies' randomness, so that every protection meets the same calls.
        SplittableRandom random = new SplittableRandom(seed).split();
        for (Traffic kind : scenario.traffic) {
            kind.load.start(simulation.new Source(kind, random.split()), random.split());
        }
        simulation.time.advance(Duration.ofNanos(nanos(scenario.seconds + scenario.deadline)));
        return simulation.results;
    }

    private Endpoint balanced(Endpoint entry) {
        return scenario.replicas.isEmpty() ? entry : overNetwork(new RoundRobin(scenario.replicas, time, entry));
    }

    private Endpoint tiers(Protection protection) {
        Endpoint entry = overNetwork((request, reply) -> {
            results.reachedBackend(time.now());
            if (time.random() < scenario.failing.applyAsDouble(second())) {
                reply.accept(UNREACHABLE);
            } else {
                server.call(request, reply);
            }
        });
        for (int hop = 1; hop < scenario.hops; hop++) {
            Endpoint next = protection.client(scenario, time, entry);
            // The worse of a handler's two choices: a status of its own, without the trailers.
            Endpoint handler = (request, reply) ->
                    next.call(request, outcome -> reply.accept(Outcome.of(outcome.status(), Outcome.Origin.ANSWER)));
            entry = overNetwork(protection.server(scenario, time, handler, () -> 0));
        }
        return entry;
    }

    private Endpoint server(Protection protection) {
        // Who sizes a bulkhead by hand also gives the server threads to spare, so that the queue stands in the
        // bulkhead.
        return scenario.server == Scenario.Server.FIXED_EXECUTOR && protection != Protection.BY_HAND
                ? new FixedExecutor(
                        scenario.backend.workers,
                        protection.admitsOnHeaders(),
                        time,
                        this::handle,
                        (handler, age) -> protection.server(scenario, time, handler, age))
                : protection.server(scenario, time, this::handle, () -> 0);
    }

    private Endpoint onProcessors(Endpoint interceptors) {
        if (scenario.batchJob) {
            time.useProcessors(BATCH_PROCESSORS, time::now, () -> 0);
        }
        if (!scenario.backend.processors) {
            return interceptors;
        }
        Processors processors = new Processors(scenario.backend, time);
        dependencies.put(scenario.backend, processors);
        time.useProcessors(scenario.backend.workers, processors::busyNanos, processors::handlerNanos);
        return new Transport(processors, time, interceptors);
    }

    private void handle(Endpoint.Request request, Reply reply) {
        Endpoint dependency =
                dependencies.computeIfAbsent(request.kind().dependency, each -> new WorkerPool(each, time));
        Traffic nested = request.kind().nested;
        if (nested == null) {
            dependency.call(request, reply);
            return;
        }
        Endpoint.Request inner = new Endpoint.Request(nested, "self", nestedWork(request), request.deadline());
        overNetwork(server).call(inner, outcome -> {
            if (outcome.isOk()) {
                dependency.call(request, reply);
            } else {
                reply.accept(outcome);
            }
        });
    }

    /** A nested call is as far from its mean as the call that makes it. */
    private static long nestedWork(Endpoint.Request request) {
        Traffic nested = request.kind().nested;
        return nested == null
                ? 0
                : (long) (request.work()
                        * nested.work.mean()
                        / request.kind().work.mean());
    }

    private Endpoint overNetwork(Endpoint target) {
        return (request, reply) -> time.schedule(
                ONE_WAY_NANOS,
                () -> target.call(request, outcome -> time.schedule(ONE_WAY_NANOS, () -> reply.accept(outcome))));
    }

    private double second() {
        return time.now() / 1e9;
    }

    private static long nanos(double seconds) {
        return (long) (seconds * 1e9);
    }

    /** Sends the calls of one kind. */
    private final class Source implements Load.Sender {
        private final Traffic kind;
        private final SplittableRandom random;

        Source(Traffic kind, SplittableRandom random) {
            this.kind = kind;
            this.random = random;
        }

        @Override
        public double now() {
            return second();
        }

        @Override
        public void after(double seconds, Runnable task) {
            if (second() + seconds < scenario.seconds) {
                time.schedule(nanos(seconds), task);
            }
        }

        @Override
        public void call(double size, Reply reply) {
            long start = time.now();
            int client = random.nextInt(clients.size());
            Endpoint.Request request = new Endpoint.Request(
                    kind,
                    kind.caller == null ? "client " + client : kind.caller,
                    (long) (size * kind.work.drawNanos(random)),
                    start + nanos(scenario.deadline));
            double work = (request.work() + nestedWork(request)) * kind.dependency.slowdown.applyAsDouble(second());
            results.offered(request, start, (long) work + 2L * scenario.hops * ONE_WAY_NANOS);
            clients.get(client).call(request, outcome -> {
                results.ended(request, start, time.now(), outcome);
                reply.accept(outcome);
            });
        }
    }
}
