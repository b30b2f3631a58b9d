package dev.ballast.grpc.options;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.ObservedOptions;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.Side;
import dev.ballast.core.TimeoutOptions;
import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.pattern.MethodPattern;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Properties;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Which stages the default chain has, and their options. Immutable. */
public final class DefaultChainOptions extends ObservedOptions {
    private final boolean adaptive;
    private final Choice<ErrorHandlerOptions> errorHandler;
    private final Choice<TimeoutOptions> timeout;
    private final Choice<BulkheadOptions> bulkhead;
    private final Choice<CircuitBreakerOptions> circuitBreaker;
    private final Choice<RetryOptions> retry;
    private final Choice<FallbackOptions> fallback;
    private final Choice<ValidationOptions> validation;
    private final Choice<SerializerOptions> serializer;
    private final @Nullable Executor executor;
    private final Map<String, DefaultChainOptions> overrides;

    private DefaultChainOptions(Builder builder, Map<String, DefaultChainOptions> overrides) {
        super(builder);
        adaptive = builder.adaptive;
        errorHandler = builder.errorHandler;
        timeout = builder.timeout;
        bulkhead = builder.bulkhead;
        circuitBreaker = builder.circuitBreaker;
        retry = builder.retry;
        fallback = builder.fallback;
        validation = builder.validation;
        serializer = builder.serializer;
        executor = builder.executor;
        this.overrides = overrides;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return whether this is the adaptive chain} */
    public boolean adaptive() {
        return adaptive;
    }

    /** {@return the options of the errorHandler stage, or null if it is off} */
    public @Nullable ErrorHandlerOptions errorHandler() {
        return errorHandler.ifOn();
    }

    /** {@return the options of the timeout stage, or null if it is off} */
    public @Nullable TimeoutOptions timeout() {
        return timeout.ifOn();
    }

    /** {@return the options of the bulkhead stage, or null if it is off on both sides} */
    public @Nullable BulkheadOptions bulkhead() {
        return bulkhead.ifOn();
    }

    /**
     * {@return the options of the bulkhead stage, or null if it is off on this side}
     *
     * @param side the side
     */
    public @Nullable BulkheadOptions bulkhead(Side side) {
        return bulkhead.ifOn(!adaptive || side == Side.SERVER);
    }

    /** {@return the options of the circuitBreaker stage, or null if it is off on both sides} */
    public @Nullable CircuitBreakerOptions circuitBreaker() {
        return circuitBreaker.ifOn();
    }

    /**
     * {@return the options of the circuitBreaker stage, or null if it is off on this side}
     *
     * @param side the side
     */
    public @Nullable CircuitBreakerOptions circuitBreaker(Side side) {
        return circuitBreaker.ifOn(!adaptive || side == Side.CLIENT);
    }

    /** {@return the options of the retry stage, or null if it is off on both sides} */
    public @Nullable RetryOptions retry() {
        return retry.ifOn();
    }

    /**
     * {@return the options of the retry stage, or null if it is off on this side}
     *
     * @param side the side
     */
    public @Nullable RetryOptions retry(Side side) {
        return retry.ifOn(!adaptive || side == Side.CLIENT);
    }

    /** {@return the options of the fallback stage, or null if it is off} */
    public @Nullable FallbackOptions fallback() {
        return fallback.ifOn();
    }

    /** {@return the options of the validation stage, or null if it is off} */
    public @Nullable ValidationOptions validation() {
        return validation.ifOn();
    }

    /** {@return the options of the serializer stage, or null if it is off} */
    public @Nullable SerializerOptions serializer() {
        return serializer.ifOn();
    }

    /** {@return where queued and retried calls run, or null for the shared pool} */
    public @Nullable Executor executor() {
        return executor;
    }

    /** {@return the whole options for each pattern of {@code forMethods}, broader patterns first} */
    public Map<String, DefaultChainOptions> overrides() {
        return overrides;
    }

    /**
     * A stage keeps its options while it is off, so that a pattern can switch it on as it was set.
     *
     * @param on null where the user has not said
     */
    private record Choice<O>(@Nullable Boolean on, @Nullable O options) {
        @Nullable
        O ifOn() {
            return ifOn(true);
        }

        @Nullable
        O ifOn(boolean byDefault) {
            return (on != null ? on : byDefault) ? options : null;
        }

        Choice<O> switched(boolean on) {
            return new Choice<>(on, options);
        }

        <B> Choice<O> edited(
                String stage,
                Consumer<? super B> edit,
                Function<O, B> toBuilder,
                Supplier<B> fresh,
                Function<B, O> build) {
            B builder = options == null ? fresh.get() : toBuilder.apply(options);
            Require.present(stage, edit).accept(builder);
            return new Choice<>(true, build.apply(builder));
        }
    }

    /** Sets the stages. Each takes true, false, or a function that sets its options and switches it on. */
    public static final class Builder extends ObservedOptions.Builder<Builder> {
        private boolean adaptive;
        private Choice<ErrorHandlerOptions> errorHandler =
                new Choice<>(true, ErrorHandlerOptions.builder().build());
        private Choice<TimeoutOptions> timeout =
                new Choice<>(true, TimeoutOptions.builder().build());
        private Choice<BulkheadOptions> bulkhead =
                new Choice<>(null, BulkheadOptions.builder().build());
        private Choice<CircuitBreakerOptions> circuitBreaker =
                new Choice<>(null, CircuitBreakerOptions.builder().build());
        private Choice<RetryOptions> retry =
                new Choice<>(null, RetryOptions.builder().build());
        private Choice<FallbackOptions> fallback = new Choice<>(false, null);
        private Choice<ValidationOptions> validation =
                new Choice<>(true, ValidationOptions.builder().build());
        private Choice<SerializerOptions> serializer =
                new Choice<>(true, SerializerOptions.builder().build());
        private @Nullable Executor executor;
        private final Map<MethodPattern, Consumer<Builder>> edits = new LinkedHashMap<>();

        /** What settings have said of a fallback that has no handler yet, and so can have no options. */
        private Consumer<FallbackOptions.Builder> earlyFallback = nothing -> {};

        private Builder() {
            super(null);
        }

        private Builder(DefaultChainOptions from) {
            super(from);
            adaptive = from.adaptive;
            errorHandler = from.errorHandler;
            timeout = from.timeout;
            bulkhead = from.bulkhead;
            circuitBreaker = from.circuitBreaker;
            retry = from.retry;
            fallback = from.fallback;
            validation = from.validation;
            serializer = from.serializer;
            executor = from.executor;
        }

        /**
         * Makes this the chain that needs no numbers: a server has an adaptive bulkhead, and a client an adaptive
         * breaker and retry. What is said of a stage itself wins over this. Default: false.
         *
         * @param adaptive true for the adaptive chain
         * @return this builder
         */
        public Builder adaptive(boolean adaptive) {
            this.adaptive = adaptive;
            return this;
        }

        /**
         * Switches the errorHandler stage. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder errorHandler(boolean on) {
            errorHandler = errorHandler.switched(on);
            return this;
        }

        /**
         * Switches the errorHandler stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder errorHandler(Consumer<? super ErrorHandlerOptions.Builder> options) {
            errorHandler = errorHandler.edited(
                    "errorHandler",
                    options,
                    ErrorHandlerOptions::toBuilder,
                    ErrorHandlerOptions::builder,
                    ErrorHandlerOptions.Builder::build);
            return this;
        }

        /**
         * Switches the timeout stage. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder timeout(boolean on) {
            timeout = timeout.switched(on);
            return this;
        }

        /**
         * Switches the timeout stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder timeout(Consumer<? super TimeoutOptions.Builder> options) {
            timeout = timeout.edited(
                    "timeout",
                    options,
                    TimeoutOptions::toBuilder,
                    TimeoutOptions::builder,
                    TimeoutOptions.Builder::build);
            return this;
        }

        /**
         * Switches the bulkhead stage. Default: on; in the adaptive chain, on a server only.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder bulkhead(boolean on) {
            // Options of its own are what gives a pattern a pool of its own.
            bulkhead = bulkhead(unchanged -> {}).bulkhead.switched(on);
            return this;
        }

        /**
         * Switches the bulkhead stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder bulkhead(Consumer<? super BulkheadOptions.Builder> options) {
            bulkhead = bulkhead.edited(
                    "bulkhead",
                    options,
                    BulkheadOptions::toBuilder,
                    BulkheadOptions::builder,
                    BulkheadOptions.Builder::build);
            return this;
        }

        /**
         * Switches the circuitBreaker stage. Default: on; in the adaptive chain, on a client only.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder circuitBreaker(boolean on) {
            circuitBreaker = circuitBreaker.switched(on);
            return this;
        }

        /**
         * Switches the circuitBreaker stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder circuitBreaker(Consumer<? super CircuitBreakerOptions.Builder> options) {
            circuitBreaker = circuitBreaker.edited(
                    "circuitBreaker",
                    options,
                    CircuitBreakerOptions::toBuilder,
                    CircuitBreakerOptions::builder,
                    CircuitBreakerOptions.Builder::build);
            return this;
        }

        /**
         * Switches the retry stage. Default: on; in the adaptive chain, on a client only.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder retry(boolean on) {
            retry = retry.switched(on);
            return this;
        }

        /**
         * Switches the retry stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder retry(Consumer<? super RetryOptions.Builder> options) {
            retry = retry.edited(
                    "retry", options, RetryOptions::toBuilder, RetryOptions::builder, RetryOptions.Builder::build);
            return this;
        }

        /**
         * Switches the fallback stage. Default: off, since it needs a handler.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder fallback(boolean on) {
            fallback = fallback.switched(on);
            return this;
        }

        /**
         * Switches the fallback stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder fallback(Consumer<? super FallbackOptions.Builder> options) {
            fallback = fallback.edited(
                    "fallback",
                    options,
                    FallbackOptions::toBuilder,
                    this::freshFallback,
                    FallbackOptions.Builder::build);
            return this;
        }

        /**
         * Switches the validation stage. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder validation(boolean on) {
            validation = validation.switched(on);
            return this;
        }

        /**
         * Switches the validation stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder validation(Consumer<? super ValidationOptions.Builder> options) {
            validation = validation.edited(
                    "validation",
                    options,
                    ValidationOptions::toBuilder,
                    ValidationOptions::builder,
                    ValidationOptions.Builder::build);
            return this;
        }

        /**
         * Switches the serializer stage. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder serializer(boolean on) {
            serializer = serializer.switched(on);
            return this;
        }

        /**
         * Switches the serializer stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder serializer(Consumer<? super SerializerOptions.Builder> options) {
            serializer = serializer.edited(
                    "serializer",
                    options,
                    SerializerOptions::toBuilder,
                    SerializerOptions::builder,
                    SerializerOptions.Builder::build);
            return this;
        }

        /**
         * Names where a queued or retried call runs. Default: a shared pool of daemon threads.
         *
         * @param executor a call that it rejects fails with RESOURCE_EXHAUSTED
         * @return this builder
         */
        public Builder executor(Executor executor) {
            this.executor = Require.present("executor", executor);
            return this;
        }

        /**
         * Overrides options for some methods, option by option, the most specific pattern winning. A pattern that
         * overrides the bulkhead gets a pool of its own.
         *
         * @param pattern {@code *}, {@code pkg.Service/*} or {@code pkg.Service/Method}
         * @param options changes what broader patterns and the chain itself have set
         * @return this builder
         */
        public Builder forMethods(String pattern, Consumer<? super Builder> options) {
            Require.present("forMethods", options);
            edits.merge(MethodPattern.parse(pattern), options::accept, Consumer::andThen);
            return this;
        }

        /**
         * Sets options from text, such as {@code timeout.duration=5s}, {@code retry.enabled=false} or
         * {@code methods[pkg.Service/*].bulkhead.capacity=50}. Keys ignore letter case, {@code -} and {@code _}.
         *
         * @param settings the values by key
         * @return this builder
         * @throws IllegalArgumentException naming every key that is unknown or has a bad value
         */
        public Builder settings(Map<String, String> settings) {
            ChainKeys.apply(Require.present("settings", settings), this);
            return this;
        }

        /**
         * As {@link #settings(Map)}.
         *
         * @param settings the values by key, with their defaults
         * @return this builder
         */
        public Builder settings(Properties settings) {
            Map<Object, Object> all = new HashMap<>();
            Require.present("settings", settings)
                    .stringPropertyNames()
                    .forEach(key -> all.put(key, settings.getProperty(key)));
            // A number that was put there is no string property.
            all.putAll(settings);
            ChainKeys.apply(all, this);
            return this;
        }

        void fallbackSettings(Consumer<FallbackOptions.Builder> edit) {
            if (fallback.options() == null) {
                earlyFallback = earlyFallback.andThen(edit);
                fallback(true);
            } else {
                fallback(edit);
            }
        }

        private FallbackOptions.Builder freshFallback() {
            FallbackOptions.Builder fresh = FallbackOptions.builder();
            earlyFallback.accept(fresh);
            return fresh;
        }

        /** {@return the options} */
        public DefaultChainOptions build() {

            Map<String, DefaultChainOptions> overrides = new LinkedHashMap<>();
            List<MethodPattern> broaderFirst = new ArrayList<>(edits.keySet());
            broaderFirst.sort(Comparator.comparingInt(MethodPattern::specificity));
            for (MethodPattern pattern : broaderFirst) {
                DefaultChainOptions inherited = new DefaultChainOptions(this, Map.of());
                for (MethodPattern broader : pattern.lineage()) {
                    inherited = overrides.getOrDefault(broader.text(), inherited);
                }
                Builder builder = new Builder(inherited);
                Objects.requireNonNull(edits.get(pattern)).accept(builder);
                if (!builder.edits.isEmpty()) {
                    throw Require.invalid(
                            "forMethods", "called on the chain's own builder", "called inside \"" + pattern + '"');
                }
                overrides.put(pattern.text(), builder.build());
            }
            if (Boolean.TRUE.equals(fallback.on()) && fallback.options() == null) {
                throw Require.invalid("fallback", "false, or given a handler", true);
            }
            return new DefaultChainOptions(this, Collections.unmodifiableMap(overrides));
        }
    }
}
