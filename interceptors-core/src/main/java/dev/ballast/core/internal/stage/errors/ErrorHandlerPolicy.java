package dev.ballast.core.internal.stage.errors;

import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import java.util.List;

/** Hides unexpected exceptions from callers, and reports each failure once. */
public final class ErrorHandlerPolicy implements Policy {
    private final ErrorHandlerOptions options;

    public ErrorHandlerPolicy(ErrorHandlerOptions options) {
        this.options = options;
    }

    @Override
    public void install(Plan plan) {
        ErrorLog log = new ErrorLog(options, plan.method());
        boolean server = plan.method().side() == Side.SERVER;
        plan.set(AttemptOption.ERRORS, new ErrorMapping(options, log));
        plan.set(AttemptOption.HIDE_CAUSES, true);
        plan.add((call, next, reply) -> next.run(call, outcome -> {
            if (outcome.isOk()) {
                reply.accept(outcome);
            } else {
                log.report(call, outcome);
                reply.accept(server ? WireStatus.fit(outcome) : outcome);
            }
        }));
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("errorHandler");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
