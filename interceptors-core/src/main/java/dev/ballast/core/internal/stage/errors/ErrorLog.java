package dev.ballast.core.internal.stage.errors;

import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.ErrorInfo;
import dev.ballast.core.SanitizableError;
import dev.ballast.core.Side;
import dev.ballast.core.internal.option.FailureCodes;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.text.KeyValueLog;
import dev.ballast.core.internal.text.LogText;
import io.grpc.Status;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;
import org.slf4j.spi.LoggingEventBuilder;

/** Reports one method's failures to {@code onError}, or else to the log. */
final class ErrorLog {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.errors");

    private final ErrorHandlerOptions options;
    private final MethodInfo method;

    ErrorLog(ErrorHandlerOptions options, MethodInfo method) {
        this.options = options;
        this.method = method;
    }

    void report(Call call, Outcome outcome) {
        Consumer<? super ErrorInfo> onError = options.onError();
        try {
            if (onError != null) {
                ErrorInfo failure = new Failure(method.name(), outcome, options.includeStackTrace());
                call.threadContext().run(() -> onError.accept(failure));
            } else if (options.logErrors() && log.isEnabledForLevel(level(outcome))) {
                call.threadContext().run(() -> write(outcome));
            }
        } catch (Throwable e) {
            log.warn("Reporting a failure of {} threw", LogText.of(method.name()), LogText.throwable(e));
        }
    }

    private Level level(Outcome outcome) {
        if (outcome.isUnexpected()) {
            return Level.ERROR;
        }
        boolean serverFailure = method.side() == Side.SERVER
                && outcome.origin() == Outcome.Origin.ANSWER
                && FailureCodes.SERVER_ERRORS.contains(outcome.code());
        return serverFailure ? Level.WARN : Level.DEBUG;
    }

    private void write(Outcome outcome) {
        String name = LogText.of(method.name());
        Throwable error =
                outcome.error() != null ? outcome.error() : outcome.status().getCause();
        LoggingEventBuilder line =
                log.atLevel(level(outcome)).addKeyValue("method", name).addKeyValue("code", outcome.code());
        String description = Objects.requireNonNullElse(outcome.status().getDescription(), "no description");
        String text = LogText.of(error != null ? error : description);
        if (error instanceof SanitizableError sanitizable) {
            text += " " + LogText.of(sanitizable.serverDetails());
        }
        if (error != null && options.includeStackTrace()) {
            line = line.setCause(LogText.throwable(error));
        }
        KeyValueLog.write(log, line, "{} failed with {}: {}", name, outcome.code(), text);
    }

    private record Failure(String method, Outcome outcome, boolean withStack) implements ErrorInfo {
        @Override
        public Throwable error() {
            Throwable error = outcome.error();
            return error != null ? error : outcome.status().asRuntimeException(Outcome.copyOf(outcome.trailers()));
        }

        @Override
        public Status.Code code() {
            return outcome.code();
        }

        @Override
        public Map<String, Object> serverDetails() {
            return outcome.error() instanceof SanitizableError sanitizable ? sanitizable.serverDetails() : Map.of();
        }

        @Override
        public @Nullable String stack() {
            if (!withStack) {
                return null;
            }
            StringWriter stack = new StringWriter();
            error().printStackTrace(new PrintWriter(stack));
            return stack.toString();
        }

        @Override
        public String toString() {
            return LogText.of(method + " " + code() + ": " + outcome.status().getDescription());
        }
    }
}
