package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.state.PolicyState;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.telemetry.Telemetry;
import java.util.List;
import java.util.function.Supplier;

/** Limits the calls that run at once, and the calls that wait. */
public final class BulkheadPolicy implements Policy {
    private final BulkheadOptions options;
    private final String poolName;
    private final StateRegistry stateRegistry;
    private final PolicyState<PermitPool> pools;
    private final PolicyState<RemovalListener> removalListeners;

    public BulkheadPolicy(BulkheadOptions options, String poolName) {
        this(options, poolName, StateRegistry.NONE);
    }

    /** {@code poolName} names the pool in metrics. It is the method pattern that the pool serves. */
    public BulkheadPolicy(BulkheadOptions options, String poolName, StateRegistry stateRegistry) {
        this.stateRegistry = stateRegistry;
        pools = stateRegistry.state("bulkhead", poolName, options.perMethod());
        removalListeners = stateRegistry.state("bulkhead switches");
        this.options = options;
        this.poolName = poolName;
    }

    @Override
    public void install(Plan plan) {
        if (plan.skips(options)) {
            return;
        }
        Telemetry telemetry = new Telemetry(plan, options);
        MethodInfo method = plan.method();
        String name = options.perMethod() ? method.label() : poolName;
        Supplier<PermitPool> create = () -> new PermitPool(name, plan, options);
        PermitPool pool = options.perMethod() ? pools.forMethod(plan, create) : pools.forSide(plan, create);
        pool.observe(telemetry);
        stateRegistry.markInUse("bulkhead", pool);
        RemovalListener removal = removalListeners.forMethod(plan, RemovalListener::new);
        removal.attach(pool.permits);
        stateRegistry.markInUse("bulkhead switch", removal);

        // A stream's duration does not reflect the load, so only the capacity bounds streams.
        AdaptiveLimit limit = method.streams() ? null : pool.adaptive();
        Ranker ranker = new Ranker(options, method.side(), pool.usage);
        Refusals refusals = new Refusals(plan, options, limit, telemetry);
        BulkheadStage.AdaptiveMethod adaptive = null;
        if (limit != null) {
            adaptive = new BulkheadStage.AdaptiveMethod(limit, limit.register(method.label(), telemetry));
            plan.set(AttemptOption.MEASURE_EXECUTOR_WAIT, true);
        }
        BulkheadStage stage = new BulkheadStage(plan, options, pool.permits, adaptive, ranker, refusals, removal);
        plan.addForWholeCall(
                adaptive == null ? stage : new ArrivalStage(adaptive, stage, ranker, refusals, plan.environment()));
    }

    @Override
    public void activate() {
        pools.all().forEach(each -> each.configure(options));
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("bulkhead");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
