package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Policy;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The policies that a call has passed. It travels with the call, so that a policy which is installed twice runs once.
 */
public record AppliedPolicies(
        String method,
        List<Policy> policies,
        @Nullable AppliedPolicies outer,
        @Nullable Delays delays) {
    boolean includes(Policy policy, String fullMethodName) {
        // Compare the method too: an interceptor may reuse a call's options, and with them this record, for another
        // call.
        return (method.equals(fullMethodName) && policies.contains(policy))
                || (outer != null && outer.includes(policy, fullMethodName));
    }

    @Override
    public String toString() {
        return "Ballast";
    }
}
