package dev.ballast.benchmarks.simulation;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.chain.DefaultChainPolicy;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.time.Duration;
import java.util.List;

/** What stands on both ends of every connection. */
enum Protection {
    NONE("no protection"),
    NAIVE_RETRIES("naive retries"),
    BALLAST("Ballast"),
    /** A bulkhead as large as the backend, and a breaker that probes sooner. */
    BALLAST_TUNED("Ballast, tuned");

    final String label;

    Protection(String label) {
        this.label = label;
    }

    Endpoint client(Scenario scenario, Environment time, Endpoint server) {
        Endpoint client = new Guarded(Side.CLIENT, policies(scenario), time, server);
        return this == NAIVE_RETRIES ? new NaiveRetries(time, client) : client;
    }

    Endpoint server(Scenario scenario, Environment time, Endpoint handler) {
        List<Policy> policies = policies(scenario);
        return policies.isEmpty() ? handler : new Guarded(Side.SERVER, policies, time, handler);
    }

    private List<Policy> policies(Scenario scenario) {
        if (this == NONE || this == NAIVE_RETRIES) {
            return List.of();
        }
        // These two stages need protobuf messages, and play no part under load.
        DefaultChainOptions.Builder options =
                DefaultChainOptions.builder().validation(false).serializer(false);
        if (this == BALLAST_TUNED) {
            options.bulkhead(b -> b.capacity(scenario.workers()).queueSize(scenario.workers()))
                    .circuitBreaker(b -> b.halfOpenAfter(Duration.ofSeconds(3)));
        }
        return List.of(new DefaultChainPolicy(options.build()));
    }
}
