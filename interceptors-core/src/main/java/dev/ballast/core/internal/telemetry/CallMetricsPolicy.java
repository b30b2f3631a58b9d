package dev.ballast.core.internal.telemetry;

import dev.ballast.core.ObservedOptions;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Function;
import java.util.function.LongConsumer;

/** Times every call by its final code. Without a registry it adds no stage. */
public final class CallMetricsPolicy implements Policy {
    private final ObservedOptions options;

    public CallMetricsPolicy(ObservedOptions options) {
        this.options = options;
    }

    @Override
    public void install(Plan plan) {
        Telemetry telemetry = new Telemetry(plan, options);
        if (!telemetry.metered()) {
            return;
        }
        Environment time = plan.environment();
        ConcurrentMap<Status.Code, LongConsumer> timers = new ConcurrentHashMap<>();
        Function<Status.Code, LongConsumer> create = code -> telemetry.timer("ballast.calls", "code", code.name());
        plan.add((call, next, reply) -> {
            long start = time.now();
            next.run(call, outcome -> {
                timers.computeIfAbsent(outcome.code(), create).accept(time.now() - start);
                reply.accept(outcome);
            });
        });
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of();
    }
}
