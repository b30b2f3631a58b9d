package dev.ballast.grpc.internal.stage.ratelimit;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.pattern.InfrastructureMethods;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.stage.ratelimit.Limiters;
import dev.ballast.core.internal.stage.ratelimit.RateLimitStage;
import dev.ballast.core.internal.stage.ratelimit.RateLimitState;
import dev.ballast.core.internal.stage.ratelimit.ScopedStore;
import dev.ballast.core.internal.stage.ratelimit.StoreLink;
import dev.ballast.core.internal.state.PolicyState;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.grpc.internal.adapter.exchange.CallView;
import dev.ballast.grpc.options.RateLimitOptions;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Installs the rateLimit stage. All methods of a side share the limit; {@link InfrastructureMethods} are exempt. */
public final class RateLimitPolicy implements Policy {
    private final RateLimitOptions options;
    private final Limiters.Limit limit;
    private final StoreLink.@Nullable Config storeConfig;
    private final StateRegistry stateRegistry;
    private final PolicyState<RateLimitState> states;

    public RateLimitPolicy(RateLimitOptions options) {
        this(options, "*", StateRegistry.NONE);
    }

    /** Each {@code forMethods} pattern has its own counts, locally and in the store. */
    public RateLimitPolicy(RateLimitOptions options, String pattern, StateRegistry stateRegistry) {
        this.options = options;
        this.stateRegistry = stateRegistry;
        this.states = stateRegistry.state("rateLimit", pattern);
        this.limit = new Limiters.Limit(options.limit(), options.period(), options.maxKeys());
        RateLimitStore store = options.store();
        this.storeConfig = store == null
                ? null
                : new StoreLink.Config(
                        pattern.equals("*") ? store : new ScopedStore(store, pattern),
                        options.limit(),
                        options.period(),
                        options.storeTimeout(),
                        options.refuseWithoutStore());
    }

    @Override
    public void install(Plan plan) {
        if (!InfrastructureMethods.includes(plan.method().name())) {
            addStage(plan);
        }
    }

    /** Returns this limit without the exemption, for a method filter that names the health or reflection service. */
    public Policy includingInfrastructureMethods() {
        return new IncludingInfrastructureMethods(this);
    }

    private void addStage(Plan plan) {
        RateLimitState state = states.forSide(plan, () -> new RateLimitState(plan.environment()));
        stateRegistry.markInUse("rateLimit", state);
        var key = options.key();
        Function<Call, @Nullable String> keyFunction = call -> key == null ? null : key.apply(new CallView(call));
        Telemetry telemetry = new Telemetry(plan, options);
        StoreLink store = state.link(storeConfig, telemetry);
        Stage stage =
                new RateLimitStage(plan, telemetry, state.limiters, limit, keyFunction, store, options.executor());
        if (key == null && store == null) {
            // The stage does not need the request, so a refused call does not pay for parsing it.
            plan.add(stage);
        } else {
            plan.addAfterRequest((call, next, reply) -> call.threadContext().run(() -> stage.run(call, next, reply)));
        }
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return InfrastructureMethods.includes(fullMethodName) ? List.of() : List.of("rateLimit");
    }

    @Override
    public String toString() {
        return options.toString();
    }

    /** A record, so that instances are equal and a chain that matches two patterns applies the limit once. */
    private record IncludingInfrastructureMethods(RateLimitPolicy policy) implements Policy {
        @Override
        public void install(Plan plan) {
            policy.addStage(plan);
        }

        @Override
        public List<String> stages(String fullMethodName) {
            return List.of("rateLimit");
        }
    }
}
