package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.PolicyState;
import dev.ballast.core.internal.telemetry.Telemetry;
import io.grpc.Status;
import java.util.List;

/** Limits the calls that run at once, and the calls that wait. */
public final class BulkheadPolicy implements Policy {
    private final BulkheadOptions options;
    private final String pool;
    private final Outcome refusal;
    private final PolicyState<PermitQueue> queues = new PolicyState<>();

    /** {@code pool} is the pool's name in metrics: the pattern that it serves. */
    public BulkheadPolicy(BulkheadOptions options, String pool) {
        this.options = options;
        this.pool = pool;
        String description = "Bulkhead capacity exceeded (active: %1$s/%1$s, queued: %2$s/%2$s)"
                .formatted(options.capacity(), options.queueSize());
        refusal = Outcome.of(Status.RESOURCE_EXHAUSTED.withDescription(description), Outcome.Origin.REFUSAL);
    }

    @Override
    public void install(Plan plan) {
        if (plan.skips(options)) {
            return;
        }
        Telemetry telemetry = new Telemetry(plan, options);
        PermitQueue permits = options.perMethod()
                ? queues.forMethod(plan, () -> newQueue(telemetry, plan.method().label()))
                : queues.forSide(plan, () -> newQueue(telemetry, pool));
        plan.addAfterRequest(new BulkheadStage(plan, permits, refusal, plan.handoff(options.executor()), telemetry));
    }

    private PermitQueue newQueue(Telemetry telemetry, String name) {
        PermitQueue permits = new PermitQueue(options.capacity(), options.queueSize());
        telemetry.gauge("ballast.bulkhead.active", permits, PermitQueue::active, "pool", name);
        telemetry.gauge("ballast.bulkhead.queued", permits, PermitQueue::queued, "pool", name);
        return permits;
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
