package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.ChainEvent;
import dev.ballast.core.internal.pipeline.Memory;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Need;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.PolicyState;
import dev.ballast.core.internal.telemetry.Telemetry;
import io.grpc.Status;
import java.util.List;
import java.util.function.Supplier;

/** Limits the calls that run at once, and the calls that wait. */
public final class BulkheadPolicy implements Policy {
    private final BulkheadOptions options;
    private final String pool;
    private final Outcome refusal;
    private final Memory memory;
    private final PolicyState<Pool> pools;
    private final PolicyState<Baseline> baselines;

    public BulkheadPolicy(BulkheadOptions options, String pool) {
        this(options, pool, Memory.NONE);
    }

    /** {@code pool} is the pool's name in metrics: the pattern that it serves. */
    public BulkheadPolicy(BulkheadOptions options, String pool, Memory memory) {
        this.memory = memory;
        pools = memory.state("bulkhead", pool, options.perMethod());
        baselines = memory.state("baselines", pool, options.perMethod());
        this.options = options;
        this.pool = pool;
        String description = "Bulkhead capacity exceeded (active: %1$s/%1$s, queued: %2$s/%2$s)"
                .formatted(options.capacity(), options.queueSize());
        refusal = Boolean.TRUE.equals(options.adaptive())
                ? AdaptivePool.OVERLOADED
                : Outcome.of(Status.RESOURCE_EXHAUSTED.withDescription(description), Outcome.Origin.REFUSAL);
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
        memory.uses("bulkhead", own);
        AdaptivePool steering = own.steering();
        Regulator regulator = steering == null
                ? Regulator.NONE
                : steering.regulator(
                        baselines.forMethod(plan, Baseline::new),
                        method.streams(),
                        (from, to) -> telemetry.emit(
                                () -> new ChainEvent.LimitChange(method.side(), method.name(), name, from, to)));
        if (steering != null) {
            plan.need(Need.ARRIVAL, true);
        }
        plan.addForWholeCall(new BulkheadStage(plan, options, own.permits, regulator, refusal, telemetry));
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
