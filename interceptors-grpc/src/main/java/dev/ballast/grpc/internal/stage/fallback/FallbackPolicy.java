package dev.ballast.grpc.internal.stage.fallback;

import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.fallback.FallbackStage;
import dev.ballast.grpc.internal.adapter.exchange.CallView;
import dev.ballast.grpc.options.FallbackOptions;
import java.util.List;

/** Installs the fallback stage for each method that has a handler. */
public final class FallbackPolicy implements Policy {
    private final FallbackOptions options;

    public FallbackPolicy(FallbackOptions options) {
        this.options = options;
    }

    @Override
    public void install(Plan plan) {
        var handler = options.methodHandlers().getOrDefault(plan.method().name(), options.handler());
        if (handler != null) {
            FallbackStage.install(
                    plan, options, options.codes(), (call, status) -> handler.apply(new CallView(call), status));
        }
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("fallback");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
