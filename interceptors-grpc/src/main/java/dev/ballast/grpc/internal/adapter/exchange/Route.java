package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Pipeline;
import org.jspecify.annotations.Nullable;

/**
 * A method and its pipeline.
 *
 * @param applied this chain's policies, for a call that has passed no other chain
 */
public record Route(GrpcMethod method, Pipeline pipeline, AppliedPolicies applied) {
    /** Adds this chain's policies to those that the call has passed already. */
    public AppliedPolicies appliedInside(@Nullable AppliedPolicies outer) {
        Delays shared = outer != null && outer.method().equals(applied.method()) ? outer.delays() : null;
        Delays delays = shared == null && pipeline.get(Delays.TRACKED) ? new Delays() : shared;
        return outer == null && delays == null
                ? applied
                : new AppliedPolicies(applied.method(), applied.policies(), outer, delays);
    }

    /**
     * True if calls can bypass the chain. Under a test's clock they cannot, since the chain enforces their deadlines.
     */
    public boolean passesThrough() {
        return pipeline().empty() && !TestDeadlines.isTestClock(pipeline().environment());
    }
}
