package dev.ballast.grpc.internal.stage.validation;

import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.FilteredCall;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import dev.ballast.grpc.options.ValidationOptions;
import io.grpc.Status;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;

/** Checks messages against their protovalidate rules. */
public final class ValidationPolicy implements Policy {
    private final ValidationOptions options;
    private final MessageValidator validator;

    public ValidationPolicy(ValidationOptions options) {
        this.options = options;
        this.validator = new MessageValidator(options);
    }

    @Override
    public void install(Plan plan) {
        GrpcMethod method = GrpcMethod.of(plan);
        boolean checksRequests =
                validator.needsCheck(method, method.descriptor().getRequestMarshaller());
        boolean checksResponses = options.validateResponses()
                && validator.needsCheck(method, method.descriptor().getResponseMarshaller());
        Errors errors = plan.errors();
        Telemetry telemetry = new Telemetry(plan, options);
        Consumer<Status> badRequests =
                telemetry.refusals("validation", "ballast.validation.failures", "message", "request");
        if (!checksRequests && !checksResponses) {
            return;
        }
        UnaryOperator<Object> requestFilter = filter(MessageRole.REQUEST, errors, badRequests);
        if (method.streamsRequests() || checksResponses) {
            UnaryOperator<Object> responseFilter =
                    checksResponses ? responseFilter(telemetry, errors) : UnaryOperator.identity();
            plan.addAfterRequest(
                    (call, next, reply) -> FilteredCall.run(call, requestFilter, responseFilter, next, reply));
            return;
        }
        plan.addAfterRequest((call, next, reply) -> {
            if (requestFilter.apply(Objects.requireNonNull(call.request())) instanceof Outcome failure) {
                reply.accept(failure);
            } else {
                next.run(call, reply);
            }
        });
    }

    private UnaryOperator<Object> responseFilter(Telemetry telemetry, Errors errors) {
        Runnable badResponses = telemetry.counter("ballast.validation.failures", "message", "response");
        return filter(MessageRole.RESPONSE, errors, status -> badResponses.run());
    }

    /** Returns a filter that passes a valid message on, and replaces any other with the failure's {@link Outcome}. */
    private UnaryOperator<Object> filter(MessageRole role, Errors errors, Consumer<Status> onViolation) {
        return message -> {
            Outcome failure = validator.check(message, role, errors);
            if (failure != null && failure.origin() == role.origin) {
                onViolation.accept(failure.status());
            }
            return failure == null ? message : failure;
        };
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("validation");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
