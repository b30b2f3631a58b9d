package dev.ballast.core;

import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.option.Settings;
import io.grpc.Status;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What callers see of an exception, and where failures are reported. Immutable. */
public final class ErrorHandlerOptions {
    private final boolean logErrors;
    private final boolean includeStackTrace;
    private final @Nullable Consumer<? super ErrorInfo> onError;
    private final Map<Class<?>, Function<Throwable, Status>> rules;

    private ErrorHandlerOptions(Builder builder) {
        logErrors = builder.logErrors;
        includeStackTrace = builder.includeStackTrace;
        onError = builder.onError;
        rules = builder.rules;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return whether failures are logged} */
    public boolean logErrors() {
        return logErrors;
    }

    /** {@return whether the log and {@code onError} get stack traces} */
    public boolean includeStackTrace() {
        return includeStackTrace;
    }

    /** {@return what hears of failures in place of the log, if anything} */
    public @Nullable Consumer<? super ErrorInfo> onError() {
        return onError;
    }

    /** {@return the rules of {@code map}, by exception class} */
    public Map<Class<?>, Function<Throwable, Status>> rules() {
        return rules;
    }

    @Override
    public String toString() {
        return new Settings("errorHandler")
                .with("logErrors", logErrors)
                .with("includeStackTrace", includeStackTrace)
                .flag("onError", onError)
                .with(
                        "map",
                        rules.isEmpty()
                                ? null
                                : rules.keySet().stream()
                                        .map(Class::getSimpleName)
                                        .sorted()
                                        .toList())
                .toString();
    }

    /** Sets the options of the errorHandler stage. */
    public static final class Builder {
        private boolean logErrors = true;
        private boolean includeStackTrace = true;
        private @Nullable Consumer<? super ErrorInfo> onError;
        private Map<Class<?>, Function<Throwable, Status>> rules = Map.of();

        private Builder() {}

        private Builder(ErrorHandlerOptions from) {
            logErrors = from.logErrors;
            includeStackTrace = from.includeStackTrace;
            onError = from.onError;
            rules = from.rules;
        }

        /**
         * Logs failures. Callers' mistakes and Ballast's own refusals log at DEBUG. Default: true.
         *
         * @param logErrors false for no log
         * @return this builder
         */
        public Builder logErrors(boolean logErrors) {
            this.logErrors = logErrors;
            return this;
        }

        /**
         * Gives stack traces to the log and to {@code onError}. They never reach the caller. Default: true.
         *
         * @param includeStackTrace false to leave them out
         * @return this builder
         */
        public Builder includeStackTrace(boolean includeStackTrace) {
            this.includeStackTrace = includeStackTrace;
            return this;
        }

        /**
         * Replaces the logging. It hears of each failed call, and of each unexpected exception that a retry, a
         * fallback or an earlier close hid. Default: none.
         *
         * @param onError runs on the call's path, so it must not block
         * @return this builder
         */
        public Builder onError(Consumer<? super ErrorInfo> onError) {
            this.onError = Require.present("errorHandler.onError", onError);
            return this;
        }

        /**
         * Adds a rule for an exception class and its subclasses. The most specific class wins, and a status exception
         * or {@link SanitizableError} is more specific than a rule for a plain superclass.
         *
         * @param <T> the exception class
         * @param type the exception class
         * @param toStatus gives what the caller sees; if it throws or gives OK, the caller sees INTERNAL
         * @return this builder
         */
        public <T extends Throwable> Builder map(Class<T> type, Function<? super T, Status> toStatus) {
            Require.present("errorHandler.map's function", toStatus);
            Map<Class<?>, Function<Throwable, Status>> more = new HashMap<>(rules);
            more.put(Require.present("errorHandler.map's class", type), error -> toStatus.apply(type.cast(error)));
            rules = Map.copyOf(more);
            return this;
        }

        /** {@return the options} */
        public ErrorHandlerOptions build() {
            return new ErrorHandlerOptions(this);
        }
    }
}
