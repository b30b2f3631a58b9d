package dev.ballast.core.internal.stage.hedge;

import dev.ballast.core.HedgeOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.PolicyState;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.time.Environment;
import java.util.List;

/** Sends a second attempt in parallel when a client's first attempt is slow. */
public final class HedgePolicy implements Policy {
    private final HedgeOptions options;
    private final PolicyState<PerHost<HedgeBudget>> budgets;
    private final PolicyState<PerHost<RecentLatencies>> latencies;

    public HedgePolicy(HedgeOptions options, String pattern, StateRegistry stateRegistry) {
        this.options = options;
        this.budgets = stateRegistry.state("hedgeBudget", pattern);
        this.latencies = stateRegistry.state("hedgeLatencies");
    }

    @Override
    public void install(Plan plan) {
        MethodInfo method = plan.method();
        boolean repeatable = method.idempotent()
                || options.methods().stream().anyMatch(pattern -> new MethodPattern(pattern).matches(method.name()));
        if (method.side() == Side.CLIENT && !method.streams() && repeatable) {
            Environment time = plan.environment();
            plan.addForking(new HedgeStage(
                    plan,
                    options,
                    budgets.forSide(plan, () -> new PerHost<>(host -> new HedgeBudget(time))),
                    latencies.forMethod(
                            plan, () -> new PerHost<>(host -> new RecentLatencies(options.quantile(), time)))));
        }
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("hedge");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
