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
    private final Map<String, StageConfig<?, ?>> configs;
    private final @Nullable Executor executor;
    private final Map<String, DefaultChainOptions> overrides;

    private DefaultChainOptions(Builder builder, Map<String, DefaultChainOptions> overrides) {
        super(builder);
        adaptive = builder.adaptive;
        configs = Map.copyOf(builder.configs);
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
        return optionsIfOn(ChainStages.ERROR_HANDLER, null);
    }

    /** {@return the options of the timeout stage, or null if it is off} */
    public @Nullable TimeoutOptions timeout() {
        return optionsIfOn(ChainStages.TIMEOUT, null);
    }

    /** {@return the options of the bulkhead stage, or null if it is off on both sides} */
    public @Nullable BulkheadOptions bulkhead() {
        return optionsIfOn(ChainStages.BULKHEAD, null);
    }

    /**
     * {@return the options of the bulkhead stage, or null if it is off on this side}
     *
     * @param side the side
     */
    public @Nullable BulkheadOptions bulkhead(Side side) {
        return optionsIfOn(ChainStages.BULKHEAD, side);
    }

    /** {@return the options of the circuitBreaker stage, or null if it is off on both sides} */
    public @Nullable CircuitBreakerOptions circuitBreaker() {
        return optionsIfOn(ChainStages.CIRCUIT_BREAKER, null);
    }

    /**
     * {@return the options of the circuitBreaker stage, or null if it is off on this side}
     *
     * @param side the side
     */
    public @Nullable CircuitBreakerOptions circuitBreaker(Side side) {
        return optionsIfOn(ChainStages.CIRCUIT_BREAKER, side);
    }

    /** {@return the options of the retry stage, or null if it is off on both sides} */
    public @Nullable RetryOptions retry() {
        return optionsIfOn(ChainStages.RETRY, null);
    }

    /**
     * {@return the options of the retry stage, or null if it is off on this side}
     *
     * @param side the side
     */
    public @Nullable RetryOptions retry(Side side) {
        return optionsIfOn(ChainStages.RETRY, side);
    }

    /** {@return the options of the fallback stage, or null if it is off} */
    public @Nullable FallbackOptions fallback() {
        return optionsIfOn(ChainStages.FALLBACK, null);
    }

    /** {@return the options of the validation stage, or null if it is off} */
    public @Nullable ValidationOptions validation() {
        return optionsIfOn(ChainStages.VALIDATION, null);
    }

    /** {@return the options of the serializer stage, or null if it is off} */
    public @Nullable SerializerOptions serializer() {
        return optionsIfOn(ChainStages.SERIALIZER, null);
    }

    /** {@return the options of the logger stage, or null if it is off} */
    public @Nullable LoggerOptions logger() {
        return optionsIfOn(ChainStages.LOGGER, null);
    }

    /** {@return the options of the rateLimit stage, or null if it is off} */
    public @Nullable RateLimitOptions rateLimit() {
        return optionsIfOn(ChainStages.RATE_LIMIT, null);
    }

    /** {@return the options of the hedge stage, or null if it is off} */
    public @Nullable HedgeOptions hedge() {
        return optionsIfOn(ChainStages.HEDGE, null);
    }

    /** {@return the options of the fault stage, or null if it is off} */
    public @Nullable FaultOptions fault() {
        return optionsIfOn(ChainStages.FAULT, null);
    }

    /** {@return the executor for queued and retried calls, or null for the shared pool} */
    public @Nullable Executor executor() {
        return executor;
    }

    /** {@return the complete options for each pattern of {@code forMethods}, broader patterns first} */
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
                .filter(stage -> config(stage).state() == StageConfig.State.IMPLIED)
                .filter(stage -> !stage.defaultState().isOn(adaptive, side))
                .map(ChainStage::name)
                .toList();
    }

    /**
     * {@return a line such as {@code retry.max-retries: 3 -> 1} for each setting that differs} Functions are not
     * compared.
     *
     * @param earlier the options that these replace
     */
    public List<String> changesSince(DefaultChainOptions earlier) {
        return ChainKeys.changes(Require.present("earlier", earlier), this);
    }

    private <O> @Nullable O optionsIfOn(ChainStage<O, ?> stage, @Nullable Side side) {
        StageConfig<O, ?> config = config(stage);
        return config.isOn(adaptive, side) ? config.options() : null;
    }

    <O, B> StageConfig<O, B> config(ChainStage<O, B> stage) {
        return configIn(configs, stage);
    }

    @SuppressWarnings("unchecked") // Each config is stored under the name of its own stage.
    private static <O, B> StageConfig<O, B> configIn(Map<String, StageConfig<?, ?>> configs, ChainStage<O, B> stage) {
        return (StageConfig<O, B>) Objects.requireNonNull(configs.get(stage.name()));
    }

    /** Configures the stages. Each takes true, false, or a function that sets its options and turns it on. */
    public static final class Builder extends ObservedOptions.Builder<Builder> {
        private boolean adaptive;
        private final Map<String, StageConfig<?, ?>> configs = new HashMap<>();
        private @Nullable Executor executor;
        private final Map<MethodPattern, Consumer<Builder>> editsByPattern = new LinkedHashMap<>();

        private Builder() {
            super(null);
            ChainStages.ALL.forEach(stage -> configs.put(stage.name(), StageConfig.defaults(stage)));
        }

        private Builder(DefaultChainOptions from) {
            super(from);
            adaptive = from.adaptive;
            configs.putAll(from.configs);
            executor = from.executor;
        }

        /**
         * Selects the adaptive chain, which needs no tuning: a server has an adaptive bulkhead, and a client an
         * adaptive breaker and retry. A stage's own settings take precedence. Default: false.
         *
         * @param adaptive true for the adaptive chain
         * @return this builder
         */
        public Builder adaptive(boolean adaptive) {
            this.adaptive = adaptive;
            return this;
        }

        /**
         * Turns the errorHandler stage on or off. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder errorHandler(boolean on) {
            return setEnabled(ChainStages.ERROR_HANDLER, on);
        }

        /**
         * Turns the errorHandler stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder errorHandler(Consumer<? super ErrorHandlerOptions.Builder> options) {
            return edit(ChainStages.ERROR_HANDLER, options);
        }

        /**
         * Turns the timeout stage on or off. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder timeout(boolean on) {
            return setEnabled(ChainStages.TIMEOUT, on);
        }

        /**
         * Turns the timeout stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder timeout(Consumer<? super TimeoutOptions.Builder> options) {
            return edit(ChainStages.TIMEOUT, options);
        }

        /**
         * Turns the bulkhead stage on or off. Default: on; in the adaptive chain, on a server only.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder bulkhead(boolean on) {
            return setEnabled(ChainStages.BULKHEAD, on);
        }

        /**
         * Turns the bulkhead stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder bulkhead(Consumer<? super BulkheadOptions.Builder> options) {
            return edit(ChainStages.BULKHEAD, options);
        }

        /**
         * Turns the circuitBreaker stage on or off. Default: on; in the adaptive chain, on a client only.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder circuitBreaker(boolean on) {
            return setEnabled(ChainStages.CIRCUIT_BREAKER, on);
        }

        /**
         * Turns the circuitBreaker stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder circuitBreaker(Consumer<? super CircuitBreakerOptions.Builder> options) {
            return edit(ChainStages.CIRCUIT_BREAKER, options);
        }

        /**
         * Turns the retry stage on or off. Default: on; in the adaptive chain, on a client only.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder retry(boolean on) {
            return setEnabled(ChainStages.RETRY, on);
        }

        /**
         * Turns the retry stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder retry(Consumer<? super RetryOptions.Builder> options) {
            return edit(ChainStages.RETRY, options);
        }

        /**
         * Turns the fallback stage on or off. Default: off, since it needs a handler.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder fallback(boolean on) {
            return setEnabled(ChainStages.FALLBACK, on);
        }

        /**
         * Turns the fallback stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder fallback(Consumer<? super FallbackOptions.Builder> options) {
            return edit(ChainStages.FALLBACK, options);
        }

        /**
         * Turns the validation stage on or off. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder validation(boolean on) {
            return setEnabled(ChainStages.VALIDATION, on);
        }

        /**
         * Turns the validation stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder validation(Consumer<? super ValidationOptions.Builder> options) {
            return edit(ChainStages.VALIDATION, options);
        }

        /**
         * Turns the serializer stage on or off. Default: on.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder serializer(boolean on) {
            return setEnabled(ChainStages.SERIALIZER, on);
        }

        /**
         * Turns the serializer stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder serializer(Consumer<? super SerializerOptions.Builder> options) {
            return edit(ChainStages.SERIALIZER, options);
        }

        /**
         * Turns the logger stage on or off. It is the outermost stage. Default: off.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder logger(boolean on) {
            return setEnabled(ChainStages.LOGGER, on);
        }

        /**
         * Turns the logger stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder logger(Consumer<? super LoggerOptions.Builder> options) {
            return edit(ChainStages.LOGGER, options);
        }

        /**
         * Turns the rateLimit stage on or off. It runs outside the errorHandler on a server, and inside the hedge on a
         * client. Default: off, since it needs a limit.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder rateLimit(boolean on) {
            return setEnabled(ChainStages.RATE_LIMIT, on);
        }

        /**
         * Turns the rateLimit stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder rateLimit(Consumer<? super RateLimitOptions.Builder> options) {
            return edit(ChainStages.RATE_LIMIT, options);
        }

        /**
         * Turns the hedge stage on or off. Only a client has it. Default: off.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder hedge(boolean on) {
            return setEnabled(ChainStages.HEDGE, on);
        }

        /**
         * Turns the hedge stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder hedge(Consumer<? super HedgeOptions.Builder> options) {
            return edit(ChainStages.HEDGE, options);
        }

        /**
         * Turns the fault stage on or off. It is the innermost stage. Default: off, since it needs a status or a delay.
         *
         * @param on whether the chain has it
         * @return this builder
         */
        public Builder fault(boolean on) {
            return setEnabled(ChainStages.FAULT, on);
        }

        /**
         * Turns the fault stage on and sets its options.
         *
         * @param options sets some options; the others keep their values
         * @return this builder
         */
        public Builder fault(Consumer<? super FaultOptions.Builder> options) {
            return edit(ChainStages.FAULT, options);
        }

        /**
         * Sets the executor for queued and retried calls. Default: a shared pool of daemon threads.
         *
         * @param executor a call that it rejects fails with RESOURCE_EXHAUSTED
         * @return this builder
         */
        public Builder executor(Executor executor) {
            this.executor = Require.present("executor", executor);
            return this;
        }

        /**
         * Overrides options for some methods, option by option. The most specific pattern wins. A pattern that
         * overrides the bulkhead gets a pool of its own, and one that overrides the rate limit gets a count of its own.
         *
         * @param pattern {@code *}, {@code pkg.Service/*} or {@code pkg.Service/Method}
         * @param options changes what broader patterns and the chain itself have set
         * @return this builder
         */
        public Builder forMethods(String pattern, Consumer<? super Builder> options) {
            Require.present("forMethods", options);
            editsByPattern.merge(MethodPattern.parse(pattern), options::accept, Consumer::andThen);
            return this;
        }

        /**
         * Sets options from text, such as {@code timeout.duration=5s}, {@code retry.enabled=false} or
         * {@code methods[pkg.Service/*].bulkhead.capacity=50}. Keys ignore letter case, {@code -} and {@code _}.
         *
         * @param settings the values by key
         * @return this builder
         * @throws IllegalArgumentException naming every key that is unknown or has an invalid value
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
            // stringPropertyNames() skips values that are not strings, such as numbers.
            all.putAll(settings);
            ChainKeys.apply(all, this);
            return this;
        }

        <O, B> Builder edit(ChainStage<O, B> stage, Consumer<? super B> options) {
            configs.put(stage.name(), configIn(configs, stage).edited(options));
            return this;
        }

        <O, B> Builder setEnabled(ChainStage<O, B> stage, boolean on) {
            // Patterns share a policy only if they have the same options object. An empty edit copies the options, so a
            // pattern that turns on one of these stages gets its own pool or its own count.
            if (stage.equals(ChainStages.BULKHEAD) || stage.equals(ChainStages.RATE_LIMIT)) {
                edit(stage, unchanged -> {});
            }
            configs.put(stage.name(), configIn(configs, stage).switched(on));
            return this;
        }

        /** {@return the options} */
        public DefaultChainOptions build() {
            Map<String, DefaultChainOptions> overrides = new LinkedHashMap<>();
            List<MethodPattern> broaderFirst = new ArrayList<>(editsByPattern.keySet());
            broaderFirst.sort(Comparator.comparingInt(MethodPattern::specificity));
            for (MethodPattern pattern : broaderFirst) {
                DefaultChainOptions inherited = pattern.inherited(each -> overrides.get(each.text()))
                        .orElseGet(() -> new DefaultChainOptions(this, Map.of()));
                Builder builder = new Builder(inherited);
                Objects.requireNonNull(editsByPattern.get(pattern)).accept(builder);
                if (!builder.editsByPattern.isEmpty()) {
                    throw Require.invalid(
                            "forMethods", "called on the chain's own builder", "called inside \"" + pattern + '"');
                }
                overrides.put(pattern.text(), builder.build());
            }
            StageConfig<?, ?> fallback = configIn(configs, ChainStages.FALLBACK);
            if (fallback.state() == StageConfig.State.ON && fallback.options() == null) {
                throw Require.invalid("fallback", "false, or given a handler", true);
            }
            ChainStages.ALL.forEach(stage -> configIn(configs, stage).requireComplete());
            return new DefaultChainOptions(this, Collections.unmodifiableMap(overrides));
        }
    }
}
