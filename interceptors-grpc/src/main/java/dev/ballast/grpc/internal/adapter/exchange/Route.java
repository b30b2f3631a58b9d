package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Pipeline;
import org.jspecify.annotations.Nullable;

/**
 * What applies to one method.
 *
 * @param applied the mark for a call that no other chain has seen
 */
public record Route(GrpcMethod method, Pipeline pipeline, Applied applied) {
    /** The mark for a call that carries {@code outer} already. */
    public Applied appliedInside(@Nullable Applied outer) {
        Delays shared = outer != null && outer.method().equals(applied.method()) ? outer.delays() : null;
        Delays delays = shared == null && pipeline.get(Delays.TRACKED) ? new Delays() : shared;
        return outer == null && delays == null
                ? applied
                : new Applied(applied.method(), applied.policies(), outer, delays);
    }

    /** Whether calls can bypass the chain. Under a test's clock, a method without stages still needs its deadline watched. */
    public boolean passesThrough() {
        return pipeline().empty() && !TestDeadlines.apply(pipeline().environment());
    }
}
