package dev.ballast.core.internal.stage.errors;

import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.SanitizableError;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.StatusRuntimeException;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Decides which status an exception becomes. */
final class ErrorMapping extends Errors {
    private final Map<Class<?>, Function<Throwable, @Nullable Outcome>> rules = new HashMap<>();
    private final ErrorLog log;

    ErrorMapping(ErrorHandlerOptions options, ErrorLog log) {
        options.rules().forEach((type, rule) -> rules.put(type, error -> toOutcome(rule.apply(error), null, error)));
        options.exceptionRules()
                .forEach((type, rule) -> rules.put(type, error -> {
                    Outcome mapped = ofStatusException(rule.apply(error));
                    return mapped == null ? null : toOutcome(mapped.status(), mapped.trailers(), error);
                }));
        this.log = log;
    }

    @Override
    public Outcome thrown(Throwable thrown) {
        Throwable error = unwrap(thrown);
        try {
            Outcome mapped = map(error);
            return mapped == null || mapped.isOk() ? hidden(error) : mapped;
        } catch (Throwable ruleFailure) {
            Throwable both = new IllegalStateException("Mapping an exception to a status threw", ruleFailure);
            both.addSuppressed(error);
            return hidden(both);
        }
    }

    @Override
    public Outcome internal(Throwable error) {
        return hidden(error);
    }

    @Override
    public Outcome closed(Outcome outcome) {
        // StreamObserver.onError turns all but status exceptions into UNKNOWN with a cause and no description.
        Status status = outcome.status();
        Throwable cause = status.getCause();
        if (status.getCode() != Status.Code.UNKNOWN || status.getDescription() != null || cause == null) {
            return outcome;
        }
        Outcome mapped = thrown(cause);
        Metadata trailers = mapped.trailers() == null ? outcome.trailers() : mapped.trailers();
        return new Outcome(mapped.status(), mapped.origin(), outcome.headers(), null, trailers, mapped.error());
    }

    @Override
    public void swallowed(Call call, Outcome outcome) {
        if (outcome.isUnexpected()) {
            log.report(call, outcome);
        }
    }

    private @Nullable Outcome map(Throwable error) {
        // An exception's own status wins over a rule for a general class, such as RuntimeException.
        for (Class<?> type = error.getClass(); type != null; type = type.getSuperclass()) {
            Function<Throwable, @Nullable Outcome> rule = rules.get(type);
            if (rule != null && carriesStatus(type) == carriesStatus(error.getClass())) {
                return rule.apply(error);
            }
        }
        if (error instanceof SanitizableError sanitizable) {
            return toOutcome(sanitizable.code().toStatus().withDescription(sanitizable.clientMessage()), null, error);
        }
        return ofStatusException(error);
    }

    private static boolean carriesStatus(Class<?> type) {
        return SanitizableError.class.isAssignableFrom(type)
                || StatusRuntimeException.class.isAssignableFrom(type)
                || StatusException.class.isAssignableFrom(type);
    }

    /** The exception becomes the cause, for the logs and traces of outer interceptors. */
    private static @Nullable Outcome toOutcome(@Nullable Status status, @Nullable Metadata trailers, Throwable error) {
        if (status == null) {
            return null;
        }
        Status withCause = status.getCause() == null ? status.withCause(error) : status;
        return new Outcome(withCause, Outcome.Origin.ANSWER, null, null, trailers, error);
    }
}
