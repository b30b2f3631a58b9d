package dev.ballast.grpc.internal.stage.custom;

import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Handoff;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.grpc.call.CallInterceptor;
import java.util.List;

/** Runs a user's {@link CallInterceptor} for every call, unary or streaming. */
public final class CustomPolicy implements Policy {
    private final CallInterceptor function;

    public CustomPolicy(CallInterceptor function) {
        this.function = function;
    }

    @Override
    public void install(Plan plan) {
        Errors errors = plan.errors();
        Handoff handoff = plan.handoff(null);
        plan.addAfterRequest(
                (call, next, reply) -> new CustomInterceptorCall(call, next, reply, errors, handoff).start(function));
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("custom");
    }

    @Override
    public String toString() {
        return "custom";
    }
}
