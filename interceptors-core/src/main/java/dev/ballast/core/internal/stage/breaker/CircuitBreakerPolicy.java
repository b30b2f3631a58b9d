package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.PolicyState;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import java.util.List;
import java.util.Locale;

/** Stops calling a method that keeps failing, and probes for its recovery. */
public final class CircuitBreakerPolicy implements Policy {

    private final CircuitBreakerOptions options;
    private final PolicyState<BreakerGate> gates = new PolicyState<>();

    public CircuitBreakerPolicy(CircuitBreakerOptions options) {
        this.options = options;
    }

    @Override
    public void install(Plan plan) {
        if (plan.skips(options)) {
            return;
        }
        Telemetry telemetry = new Telemetry(plan, options);
        BreakerGate gate = gates.forEndpoint(plan, () -> newGate(plan.method(), plan.environment(), telemetry));
        plan.addAfterRequest(new BreakerStage(plan, options, gate, telemetry));
    }

    private BreakerGate newGate(MethodInfo method, Environment time, Telemetry telemetry) {
        String name = method.endpoint();
        BreakerGate gate = new BreakerGate(name, options, time, (from, to) -> {
            telemetry
                    .counter("ballast.breaker.transitions", "authority", method.authority(), "state", tag(to))
                    .run();
            telemetry.emit(() -> new ChainEvent.BreakerTransition(method.side(), method.label(), name, from, to));
        });
        for (CircuitBreaker.State state : CircuitBreaker.State.values()) {
            String[] tags = {"method", method.label(), "authority", method.authority(), "state", tag(state)};
            telemetry.gauge("ballast.breaker.state", gate, it -> it.state() == state ? 1 : 0, tags);
        }
        return gate;
    }

    private static String tag(CircuitBreaker.State state) {
        return state.name().toLowerCase(Locale.ROOT);
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("circuitBreaker");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
