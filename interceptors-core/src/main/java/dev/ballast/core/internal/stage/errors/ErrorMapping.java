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
        options.rules().forEach((type, rule) -> rules.put(type, error -> answer(rule.apply(error), null, error)));
        options.exceptionRules()
                .forEach((type, rule) -> rules.put(type, error -> {
                    Outcome given = ofStatusException(rule.apply(error));
                    return given == null ? null : answer(given.status(), given.trailers(), error);
                }));
        this.log = log;
    }

    @Override
    public Outcome thrown(Throwable thrown) {
        Throwable error = unwrap(thrown);
        try {
            Outcome mapped = map(error);
            return mapped == null || mapped.isOk() ? hidden(error) : mapped;
        } catch (Throwable broken) {
            Throwable both = new IllegalStateException("Mapping an exception to a status threw", broken);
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
        // This is the status that StreamObserver.onError makes of anything but a status exception.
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
        // A rule for a broad class such as RuntimeException is less specific than what an exception says of itself.
        for (Class<?> type = error.getClass(); type != null; type = type.getSuperclass()) {
            Function<Throwable, @Nullable Outcome> rule = rules.get(type);
            if (rule != null && knowsItsStatus(type) == knowsItsStatus(error.getClass())) {
                return rule.apply(error);
            }
        }
        if (error instanceof SanitizableError sanitizable) {
            return answer(sanitizable.code().toStatus().withDescription(sanitizable.clientMessage()), null, error);
        }
        return ofStatusException(error);
    }

    private static boolean knowsItsStatus(Class<?> type) {
        return SanitizableError.class.isAssignableFrom(type)
                || StatusRuntimeException.class.isAssignableFrom(type)
                || StatusException.class.isAssignableFrom(type);
    }

    /** The exception becomes the cause, for the logs and traces of outer interceptors. */
    private static @Nullable Outcome answer(@Nullable Status status, @Nullable Metadata trailers, Throwable error) {
        if (status == null) {
            return null;
        }
        Status withCause = status.getCause() == null ? status.withCause(error) : status;
        return new Outcome(withCause, Outcome.Origin.ANSWER, null, null, trailers, error);
    }
}
