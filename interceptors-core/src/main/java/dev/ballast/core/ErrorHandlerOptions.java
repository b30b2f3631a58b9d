package dev.ballast.core;

import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import io.grpc.Status;
import java.util.HashMap;
import java.util.List;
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
    private final Map<Class<?>, Function<Throwable, Exception>> exceptionRules;

    private ErrorHandlerOptions(Builder builder) {
        logErrors = builder.logErrors;
        includeStackTrace = builder.includeStackTrace;
        onError = builder.onError;
        rules = builder.rules;
        exceptionRules = builder.exceptionRules;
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

    /** {@return the callback that replaces the logging of failures, or null} */
    public @Nullable Consumer<? super ErrorInfo> onError() {
        return onError;
    }

    /** {@return the rules of {@code map}, by exception class} */
    public Map<Class<?>, Function<Throwable, Status>> rules() {
        return rules;
    }

    /** {@return the rules of {@code mapToException}, by exception class} */
    public Map<Class<?>, Function<Throwable, Exception>> exceptionRules() {
        return exceptionRules;
    }

    @Override
    public String toString() {
        return new OptionsText("errorHandler")
                .with("logErrors", logErrors)
                .with("includeStackTrace", includeStackTrace)
                .flag("onError", onError)
                .with("map", names(rules))
                .with("mapToException", names(exceptionRules))
                .toString();
    }

    private static @Nullable List<String> names(Map<Class<?>, ?> rules) {
        return rules.isEmpty()
                ? null
                : rules.keySet().stream().map(Class::getSimpleName).sorted().toList();
    }

    /** Sets the options of the errorHandler stage. */
    public static final class Builder {
        private boolean logErrors = true;
        private boolean includeStackTrace = true;
        private @Nullable Consumer<? super ErrorInfo> onError;
        private Map<Class<?>, Function<Throwable, Status>> rules = Map.of();
        private Map<Class<?>, Function<Throwable, Exception>> exceptionRules = Map.of();

        private Builder() {}

        private Builder(ErrorHandlerOptions from) {
            logErrors = from.logErrors;
            includeStackTrace = from.includeStackTrace;
            onError = from.onError;
            rules = from.rules;
            exceptionRules = from.exceptionRules;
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
         * Passes stack traces to the log and to {@code onError}. They never reach the caller. Default: true.
         *
         * @param includeStackTrace false to leave them out
         * @return this builder
         */
        public Builder includeStackTrace(boolean includeStackTrace) {
            this.includeStackTrace = includeStackTrace;
            return this;
        }

        /**
         * Replaces the logging with a callback. It is called for each failed call, and for each unexpected exception
         * that a retry, a fallback or an earlier close hid. Default: none.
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
         * @param toStatus returns the status for the caller; if it throws or returns OK, the caller sees INTERNAL
         * @return this builder
         */
        public <T extends Throwable> Builder map(Class<T> type, Function<? super T, Status> toStatus) {
            Require.present("errorHandler.map's function", toStatus);
            rules = with(
                    rules,
                    Require.present("errorHandler.map's class", type),
                    error -> toStatus.apply(type.cast(error)));
            exceptionRules = with(exceptionRules, type, null);
            return this;
        }

        /**
         * As {@link #map}, for a rule that also sends trailers, such as the details of a {@code google.rpc.Status}. A
         * class has one rule, of either kind; a later one replaces it.
         *
         * @param <T> the exception class
         * @param type the exception class
         * @param toException returns a {@code StatusException} or {@code StatusRuntimeException}; if it throws or
         *     returns anything else, the caller sees INTERNAL
         * @return this builder
         */
        public <T extends Throwable> Builder mapToException(
                Class<T> type, Function<? super T, ? extends Exception> toException) {
            Require.present("errorHandler.mapToException's function", toException);
            exceptionRules = with(
                    exceptionRules,
                    Require.present("errorHandler.mapToException's class", type),
                    error -> toException.apply(type.cast(error)));
            rules = with(rules, type, null);
            return this;
        }

        /** Returns a copy with the class's rule replaced, or removed if {@code rule} is null. */
        private static <R> Map<Class<?>, Function<Throwable, R>> with(
                Map<Class<?>, Function<Throwable, R>> rules, Class<?> type, @Nullable Function<Throwable, R> rule) {
            Map<Class<?>, Function<Throwable, R>> changed = new HashMap<>(rules);
            changed.compute(type, (same, old) -> rule);
            return Map.copyOf(changed);
        }

        /** {@return the options} */
        public ErrorHandlerOptions build() {
            return new ErrorHandlerOptions(this);
        }
    }
}
