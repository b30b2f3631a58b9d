package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Policy;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The mark of the policies that a call has passed, by which one that is applied twice runs once. */
public record Applied(
        String method,
        List<Policy> policies,
        @Nullable Applied outer,
        @Nullable Delays delays) {
    boolean includes(Policy policy, String fullMethodName) {
        // An interceptor may reuse a call's options, and with them its mark, for a call of its own.
        return (method.equals(fullMethodName) && policies.contains(policy))
                || (outer != null && outer.includes(policy, fullMethodName));
    }

    @Override
    public String toString() {
        return "Ballast";
    }
}
