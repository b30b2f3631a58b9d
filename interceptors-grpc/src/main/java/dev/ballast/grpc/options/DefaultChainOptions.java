package dev.ballast.grpc.options;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.FaultOptions;
import dev.ballast.core.HedgeOptions;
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
import org.jspecify.annotations.Nullable;

/** Which stages the default chain has, and their options. Immutable. */
public final class DefaultChainOptions extends ObservedOptions {
    private final boolean adaptive;
    private final Map<String, StageChoice<?, ?>> choices;
    private final @Nullable Executor executor;
    private final Map<String, DefaultChainOptions> overrides;

    private DefaultChainOptions(Builder builder, Map<String, DefaultChainOptions> overrides) {
        super(builder);
        adaptive = builder.adaptive;
        choices = Map.copyOf(builder.choices);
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
        return ifOn(ChainStages.ERROR_HANDLER, null);
    }

    /** {@return the options of the timeout stage, or null if it is off} */
    public @Nullable TimeoutOptions timeout() {
        return ifOn(ChainStages.TIMEOUT, null);
    }

    /** {@return the options of the bulkhead stage, or null if it is off on both sides} */
    public @Nullable BulkheadOptions bulkhead() {
        return ifOn(ChainStages.BULKHEAD, null);
    }

    /**
     * {@return the options of the bulkhead stage, or null if it is off on this side}
     *
     * @param side the side
     */
    public @Nullable BulkheadOptions bulkhead(Side side) {
        return ifOn(ChainStages.BULKHEAD, side);
    }

    /** {@return the options of the circuitBreaker stage, or null if it is off on both sides} */
    public @Nullable CircuitBreakerOptions circuitBreaker() {
        return ifOn(ChainStages.CIRCUIT_BREAKER, null);
    }

    /**
     * {@return the options of the circuitBreaker stage, or null if it is off on this side}
     *
     * @param side the side
     */
    public @Nullable CircuitBreakerOptions circuitBreaker(Side side) {
        return ifOn(ChainStages.CIRCUIT_BREAKER, side);
    }

    /** {@return the options of the retry stage, or null if it is off on both sides} */
    public @Nullable RetryOptions retry() {
        return ifOn(ChainStages.RETRY, null);
    }

    /**
     * {@return the options of the retry stage, or null if it is off on this side}
     *
     * @param side the side
     */
    public @Nullable RetryOptions retry(Side side) {
        return ifOn(ChainStages.RETRY, side);
    }

    /** {@return the options of the fallback stage, or null if it is off} */
    public @Nullable FallbackOptions fallback() {
        return ifOn(ChainStages.FALLBACK, null);
    }

    /** {@return the options of the validation stage, or null if it is off} */
    public @Nullable ValidationOptions validation() {
        return ifOn(ChainStages.VALIDATION, null);
    }

    /** {@return the options of the serializer stage, or null if it is off} */
    public @Nullable SerializerOptions serializer() {
        return ifOn(ChainStages.SERIALIZER, null);
    }

    /** {@return the options of the logger stage, or null if it is off} */
    public @Nullable LoggerOptions logger() {
        return ifOn(ChainStages.LOGGER, null);
    }

    /** {@return the options of the rateLimit stage, or null if it is off} */
    public @Nullable RateLimitOptions rateLimit() {
        return ifOn(ChainStages.RATE_LIMIT, null);
    }

    /** {@return the options of the hedge stage, or null if it is off} */
    public @Nullable HedgeOptions hedge() {
        return ifOn(ChainStages.HEDGE, null);
    }

    /** {@return the options of the fault stage, or null if it is off} */
    public @Nullable FaultOptions fault() {
        return ifOn(ChainStages.FAULT, null);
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
     * {@return the stages, such as {@code retry}, that are on only because one of their options was set. They would be
     * off on this side otherwise}
     *
     * @param side the side
     */
    public List<String> impliedStages(Side side) {
        return ChainStages.ALL.stream()
                .filter(stage -> choice(stage).state() == StageChoice.State.IMPLIED)
                .filter(stage -> !stage.byDefault().isOn(adaptive, side))
                .map(ChainStage::name)
                .toList();
    }

    /**
     * {@return a line such as {@code retry.max-retries: 3 -> 1} for each setting that differs. Functions are not compared}
     *
     * @param earlier the options that these replace
     */
    public List<String> changesSince(DefaultChainOptions earlier) {
        return ChainKeys.changes(Require.present("earlier", earlier), this);
    }

    private <O> @Nullable O ifOn(ChainStage<O, ?> stage, @Nullable Side side) {
        StageChoice<O, ?> choice = choice(stage);
        return choice.isOn(adaptive, side) ? choice.options() : null;
    }

    <O, B> StageChoice<O, B> choice(ChainStage<O, B> stage) {
        return choiceIn(choices, stage);
    }

    @SuppressWarnings("unchecked") // Each choice is kept under the name of its own stage.
    private static <O, B> StageChoice<O, B> choiceIn(Map<String, StageChoice<?, ?>> choices, ChainStage<O, B> stage) {
        return (StageChoice<O, B>) Objects.requireNonNull(choices.get(stage.name()));
    }

    /** Sets the stages. Each takes true, false, or a function that sets its options and switches it on. */
    public static final class Builder extends ObservedOptions.Builder<Builder> {
        private boolean adaptive;
        private final Map<String, StageChoice<?, ?>> choices = new HashMap<>();
        private @Nullable Executor executor;
        private final Map<MethodPattern, Consumer<Builder>> edits = new LinkedHashMap<>();

        private Builder() {
            super(null);
            ChainStages.ALL.forEach(stage -> choices.put(stage.name(), StageChoice.unsaid(stage)));
        }

        private Builder(DefaultChainOptions from) {
            super(from);
            adaptive = from.adaptive;
            choices.putAll(from.choices);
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
            return toggle(ChainStages.ERROR_HANDLER, on);
        }

        /**
         * Switches the errorHandler stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder errorHandler(Consumer<? super ErrorHandlerOptions.Builder> options) {
            return edit(ChainStages.ERROR_HANDLER, options);
        }

        /**
         * Switches the timeout stage. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder timeout(boolean on) {
            return toggle(ChainStages.TIMEOUT, on);
        }

        /**
         * Switches the timeout stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder timeout(Consumer<? super TimeoutOptions.Builder> options) {
            return edit(ChainStages.TIMEOUT, options);
        }

        /**
         * Switches the bulkhead stage. Default: on; in the adaptive chain, on a server only.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder bulkhead(boolean on) {
            return toggle(ChainStages.BULKHEAD, on);
        }

        /**
         * Switches the bulkhead stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder bulkhead(Consumer<? super BulkheadOptions.Builder> options) {
            return edit(ChainStages.BULKHEAD, options);
        }

        /**
         * Switches the circuitBreaker stage. Default: on; in the adaptive chain, on a client only.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder circuitBreaker(boolean on) {
            return toggle(ChainStages.CIRCUIT_BREAKER, on);
        }

        /**
         * Switches the circuitBreaker stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder circuitBreaker(Consumer<? super CircuitBreakerOptions.Builder> options) {
            return edit(ChainStages.CIRCUIT_BREAKER, options);
        }

        /**
         * Switches the retry stage. Default: on; in the adaptive chain, on a client only.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder retry(boolean on) {
            return toggle(ChainStages.RETRY, on);
        }

        /**
         * Switches the retry stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder retry(Consumer<? super RetryOptions.Builder> options) {
            return edit(ChainStages.RETRY, options);
        }

        /**
         * Switches the fallback stage. Default: off, since it needs a handler.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder fallback(boolean on) {
            return toggle(ChainStages.FALLBACK, on);
        }

        /**
         * Switches the fallback stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder fallback(Consumer<? super FallbackOptions.Builder> options) {
            return edit(ChainStages.FALLBACK, options);
        }

        /**
         * Switches the validation stage. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder validation(boolean on) {
            return toggle(ChainStages.VALIDATION, on);
        }

        /**
         * Switches the validation stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder validation(Consumer<? super ValidationOptions.Builder> options) {
            return edit(ChainStages.VALIDATION, options);
        }

        /**
         * Switches the serializer stage. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder serializer(boolean on) {
            return toggle(ChainStages.SERIALIZER, on);
        }

        /**
         * Switches the serializer stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder serializer(Consumer<? super SerializerOptions.Builder> options) {
            return edit(ChainStages.SERIALIZER, options);
        }

        /**
         * Switches the logger stage, which stands outermost.
         * Default: off.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder logger(boolean on) {
            return toggle(ChainStages.LOGGER, on);
        }

        /**
         * Switches the logger stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder logger(Consumer<? super LoggerOptions.Builder> options) {
            return edit(ChainStages.LOGGER, options);
        }

        /**
         * Switches the rateLimit stage. It stands outside the errorHandler on a server, and inside the hedge on a client.
         * Default: off, since it needs a limit.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder rateLimit(boolean on) {
            return toggle(ChainStages.RATE_LIMIT, on);
        }

        /**
         * Switches the rateLimit stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder rateLimit(Consumer<? super RateLimitOptions.Builder> options) {
            return edit(ChainStages.RATE_LIMIT, options);
        }

        /**
         * Switches the hedge stage, which only a client has.
         * Default: off.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder hedge(boolean on) {
            return toggle(ChainStages.HEDGE, on);
        }

        /**
         * Switches the hedge stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder hedge(Consumer<? super HedgeOptions.Builder> options) {
            return edit(ChainStages.HEDGE, options);
        }

        /**
         * Switches the fault stage, which stands innermost.
         * Default: off, since it needs a status or a delay.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder fault(boolean on) {
            return toggle(ChainStages.FAULT, on);
        }

        /**
         * Switches the fault stage on and sets its options.
         *
         * @param options changes the options that it names, and leaves the rest
         * @return this builder
         */
        public Builder fault(Consumer<? super FaultOptions.Builder> options) {
            return edit(ChainStages.FAULT, options);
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
         * overrides the bulkhead gets a pool of its own, and one that overrides the rate limit a count of its own.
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

        <O, B> Builder edit(ChainStage<O, B> stage, Consumer<? super B> options) {
            choices.put(stage.name(), choiceIn(choices, stage).edited(options));
            return this;
        }

        <O, B> Builder toggle(ChainStage<O, B> stage, boolean on) {
            // A copy of the options is what gives a pattern a pool, or a count, of its own.
            if (stage.equals(ChainStages.BULKHEAD) || stage.equals(ChainStages.RATE_LIMIT)) {
                edit(stage, unchanged -> {});
            }
            choices.put(stage.name(), choiceIn(choices, stage).switched(on));
            return this;
        }

        /** {@return the options} */
        public DefaultChainOptions build() {
            Map<String, DefaultChainOptions> overrides = new LinkedHashMap<>();
            List<MethodPattern> broaderFirst = new ArrayList<>(edits.keySet());
            broaderFirst.sort(Comparator.comparingInt(MethodPattern::specificity));
            for (MethodPattern pattern : broaderFirst) {
                DefaultChainOptions inherited = pattern.inherited(each -> overrides.get(each.text()))
                        .orElseGet(() -> new DefaultChainOptions(this, Map.of()));
                Builder builder = new Builder(inherited);
                Objects.requireNonNull(edits.get(pattern)).accept(builder);
                if (!builder.edits.isEmpty()) {
                    throw Require.invalid(
                            "forMethods", "called on the chain's own builder", "called inside \"" + pattern + '"');
                }
                overrides.put(pattern.text(), builder.build());
            }
            StageChoice<?, ?> fallback = choiceIn(choices, ChainStages.FALLBACK);
            if (fallback.state() == StageChoice.State.ON && fallback.options() == null) {
                throw Require.invalid("fallback", "false, or given a handler", true);
            }
            ChainStages.ALL.forEach(stage -> choiceIn(choices, stage).requireComplete());
            return new DefaultChainOptions(this, Collections.unmodifiableMap(overrides));
        }
    }
}
