package dev.ballast.benchmarks.simulation;

import com.netflix.concurrency.limits.Limit;
import com.netflix.concurrency.limits.limit.Gradient2Limit;
import com.netflix.concurrency.limits.limit.VegasLimit;
import com.netflix.concurrency.limits.limit.WindowedLimit;
import dev.ballast.benchmarks.pipeline.UnaryMethod;
import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.Priority;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.chain.DefaultChainPolicy;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.LongSupplier;

/** What stands on both ends of every connection. */
enum Protection {
    NONE("no protection"),
    DEFAULT("default chain"),
    /** On servers alone, with 1.2 permits and one place in the queue for each worker. */
    BY_HAND("bulkhead sized by hand"),
    VEGAS("Vegas"),
    VEGAS_WINDOWED("Vegas, windowed"),
    GRADIENT2("Gradient2"),
    GRADIENT2_WINDOWED("Gradient2, windowed"),
    ADAPTIVE("adaptive chain");

    final String label;

    Protection(String label) {
        this.label = label;
    }

    boolean admitsOnHeaders() {
        return EnumSet.range(VEGAS, GRADIENT2_WINDOWED).contains(this);
    }

    Endpoint client(Scenario scenario, Environment time, Endpoint server) {
        List<Policy> policies = this == DEFAULT || this == ADAPTIVE ? chain(options -> {}) : List.of();
        return Guarded.client(policies, scenario.idempotent, time, server);
    }

    Endpoint server(Scenario scenario, Environment time, Endpoint handler, LongSupplier age) {
        boolean blocks = scenario.server != Scenario.Server.ASYNCHRONOUS;
        Function<List<Policy>, Endpoint> ballast = policies -> Guarded.server(policies, time, handler, blocks, age);
        Function<Limit, Endpoint> netflix =
                limit -> Guarded.server(List.of(), time, new NetflixLimiter(limit, time, handler, blocks), blocks, age);
        return switch (this) {
            case NONE -> ballast.apply(List.of());
            case DEFAULT, ADAPTIVE ->
                ballast.apply(chain(options -> {
                    if (scenario.traffic.stream().anyMatch(kind -> kind.priority != Priority.NORMAL)) {
                        options.bulkhead(b -> b.priority(call -> ((Endpoint.Request) call.request()).kind().priority));
                    }
                }));
            case BY_HAND -> ballast.apply(chain(options -> sizeByHand(scenario, options)));
            case VEGAS -> netflix.apply(VegasLimit.newDefault());
            case VEGAS_WINDOWED -> netflix.apply(WindowedLimit.newBuilder().build(VegasLimit.newDefault()));
            case GRADIENT2 -> netflix.apply(Gradient2Limit.newDefault());
            case GRADIENT2_WINDOWED -> netflix.apply(WindowedLimit.newBuilder().build(Gradient2Limit.newDefault()));
        };
    }

    /** The backend's methods share one pool, and each method that uses another dependency has its own. */
    private static void sizeByHand(Scenario scenario, DefaultChainOptions.Builder options) {
        options.circuitBreaker(false).retry(false).bulkhead(sizedFor(scenario.backend));
        Map<String, Dependency> firstUsed = new HashMap<>();
        scenario.traffic.forEach(kind -> firstUsed.putIfAbsent(kind.method, kind.dependency));
        firstUsed.forEach((method, dependency) -> {
            if (!dependency.equals(scenario.backend)) {
                options.forMethods(new UnaryMethod(Side.SERVER, method).name(), m -> m.bulkhead(sizedFor(dependency)));
            }
        });
    }

    private static Consumer<BulkheadOptions.Builder> sizedFor(Dependency dependency) {
        return bulkhead ->
                bulkhead.capacity((int) Math.ceil(1.2 * dependency.workers)).queueSize(dependency.workers);
    }

    private List<Policy> chain(Consumer<DefaultChainOptions.Builder> changes) {
        // These two stages need protobuf messages, and play no part under load.
        DefaultChainOptions.Builder options =
                DefaultChainOptions.builder().validation(false).serializer(false);
        changes.accept(options.adaptive(this == ADAPTIVE));
        return List.of(new DefaultChainPolicy(options.build()));
    }
}
