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
    private final String pool;
    private final StateRegistry stateRegistry;
    private final PolicyState<Pool> pools;
    private final PolicyState<OffSwitch> switches;

    public BulkheadPolicy(BulkheadOptions options, String pool) {
        this(options, pool, StateRegistry.NONE);
    }

    /** {@code pool} is the pool's name in metrics: the pattern that it serves. */
    public BulkheadPolicy(BulkheadOptions options, String pool, StateRegistry stateRegistry) {
        this.stateRegistry = stateRegistry;
        pools = stateRegistry.state("bulkhead", pool, options.perMethod());
        switches = stateRegistry.state("bulkhead switches");
        this.options = options;
        this.pool = pool;
    }

    @Override
    public void install(Plan plan) {
        if (plan.skips(options)) {
            return;
        }
        Telemetry telemetry = new Telemetry(plan, options);
        MethodInfo method = plan.method();
        String name = options.perMethod() ? method.label() : pool;
        Supplier<Pool> create = () -> new Pool(name, plan, options);
        Pool own = options.perMethod() ? pools.forMethod(plan, create) : pools.forSide(plan, create);
        own.observe(telemetry);
        stateRegistry.markInUse("bulkhead", own);
        OffSwitch offSwitch = switches.forMethod(plan, OffSwitch::new);
        offSwitch.switchOn(own.permits);
        stateRegistry.markInUse("bulkhead switch", offSwitch);

        // How long a stream lasts says nothing of the load, so only the capacity bounds streams.
        AdaptiveLimit adaptive = method.streams() ? null : own.adaptive();
        Ranking ranking = new Ranking(options, method.side(), own.usage);
        Refusals refusals = new Refusals(plan, options, adaptive, telemetry);
        BulkheadStage.Watched watched = null;
        if (adaptive != null) {
            watched = new BulkheadStage.Watched(adaptive, adaptive.watch(method.label(), telemetry));
            plan.set(AttemptOption.ARRIVAL, true);
        }
        BulkheadStage stage = new BulkheadStage(plan, options, own.permits, watched, ranking, refusals, offSwitch);
        plan.addForWholeCall(
                watched == null ? stage : new ArrivalStage(watched, stage, ranking, refusals, plan.environment()));
    }

    @Override
    public void takeOver() {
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
