package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.state.PolicyState;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.telemetry.BoundedTag;
import dev.ballast.core.internal.telemetry.Telemetry;
import java.util.List;
import java.util.Optional;

/** Stops calling a method that keeps failing, and probes for its recovery. */
public final class CircuitBreakerPolicy implements Policy {
    private final CircuitBreakerOptions options;
    private final PolicyState<MethodBreakers> breakers;
    private final StateRegistry stateRegistry;
    private final BoundedTag hostTags = new BoundedTag();

    public CircuitBreakerPolicy(CircuitBreakerOptions options) {
        this(options, StateRegistry.NONE);
    }

    public CircuitBreakerPolicy(CircuitBreakerOptions options, StateRegistry stateRegistry) {
        this.options = options;
        this.stateRegistry = stateRegistry;
        this.breakers = stateRegistry.state("circuitBreaker", Optional.ofNullable(options.registry()));
    }

    @Override
    public void install(Plan plan) {
        if (plan.skips(options)) {
            return;
        }
        Telemetry telemetry = new Telemetry(plan, options);
        MethodBreakers state = breakers.forMethod(
                plan, () -> new MethodBreakers(plan, options, telemetry, stateRegistry.isReloadable(), hostTags));
        state.update(options, telemetry);
        stateRegistry.markInUse("circuitBreaker", state);
        if (plan.method().side() == Side.SERVER) {
            // Create the breaker now, so that it and its meters exist from start-up.
            state.hosts.of("");
        }
        plan.addForWholeCall(new BreakerStage(plan, options, state.hosts, telemetry));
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
