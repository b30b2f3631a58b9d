package dev.ballast.grpc.options;

import dev.ballast.core.ObservedOptions;
import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import dev.ballast.grpc.call.RpcCall;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** How many calls may start in a period, in total or per key. Immutable. */
public final class RateLimitOptions extends ObservedOptions {
    private static final int MAX_COUNT = 100_000_000;

    private final int limit;
    private final Duration period;
    private final @Nullable Function<RpcCall, @Nullable String> key;
    private final int maxKeys;
    private final @Nullable RateLimitStore store;
    private final Duration storeTimeout;
    private final boolean refuseWithoutStore;
    private final @Nullable Executor executor;

    private RateLimitOptions(Builder builder) {
        super(builder);
        if (builder.limit == 0) {
            throw Require.invalid("rateLimit.limit", "between 1 and " + MAX_COUNT, "not set");
        }
        limit = builder.limit;
        period = builder.period;
        key = builder.key;
        maxKeys = builder.maxKeys;
        store = builder.store;
        storeTimeout = builder.storeTimeout;
        refuseWithoutStore = builder.refuseWithoutStore;
        executor = builder.executor;
    }

    /** {@return a builder with the defaults, which still needs a limit} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return the calls that may start in one period} */
    public int limit() {
        return limit;
    }

    /** {@return the time after which the count resets} */
    public Duration period() {
        return period;
    }

    /** {@return the function that returns a call's key, or null if all calls share one limit} */
    public @Nullable Function<RpcCall, @Nullable String> key() {
        return key;
    }

    /** {@return the maximum number of keys that have their own limit at one time} */
    public int maxKeys() {
        return maxKeys;
    }

    /** {@return the store that shares the count with other processes, or null} */
    public @Nullable RateLimitStore store() {
        return store;
    }

    /** {@return the longest that a call waits for the store} */
    public Duration storeTimeout() {
        return storeTimeout;
    }

    /** {@return whether calls are refused while the store is down} */
    public boolean refuseWithoutStore() {
        return refuseWithoutStore;
    }

    /** {@return the executor for calls that have waited for the store, or null for the shared pool} */
    public @Nullable Executor executor() {
        return executor;
    }

    @Override
    public String toString() {
        return new OptionsText("rateLimit")
                .with("limit", limit)
                .with("period", period)
                .flag("key", key)
                .with("maxKeys", key == null ? null : maxKeys)
                .flag("store", store)
                .with("storeTimeout", store == null ? null : storeTimeout)
                .with("refuseWithoutStore", store == null ? null : refuseWithoutStore)
                .toString();
    }

    /** Sets the options of the rateLimit stage. */
    public static final class Builder extends ObservedOptions.Builder<Builder> {
        private int limit;
        private Duration period = Duration.ofSeconds(1);
        private @Nullable Function<RpcCall, @Nullable String> key;
        private int maxKeys = 10_000;
        private @Nullable RateLimitStore store;
        private Duration storeTimeout = Duration.ofMillis(100);
        private boolean refuseWithoutStore;
        private @Nullable Executor executor;

        private Builder() {
            super(null);
        }

        private Builder(RateLimitOptions from) {
            super(from);
            limit = from.limit;
            period = from.period;
            key = from.key;
            maxKeys = from.maxKeys;
            store = from.store;
            storeTimeout = from.storeTimeout;
            refuseWithoutStore = from.refuseWithoutStore;
            executor = from.executor;
        }

        /**
         * Limits the calls that may start in one period. A stream is one call. Required.
         *
         * @param limit from 1 to 100,000,000
         * @return this builder
         */
        public Builder limit(int limit) {
            this.limit = Require.between("rateLimit.limit", limit, 1, MAX_COUNT);
            return this;
        }

        /**
         * Sets the time after which the count resets. Default: 1 s.
         *
         * @param period from 1 ms to 3650 days
         * @return this builder
         */
        public Builder period(Duration period) {
            this.period = Require.duration("rateLimit.period", period);
            return this;
        }

        /**
         * Gives each key a limit of its own. Default: all calls share one.
         *
         * @param key must not block; calls for which it returns null share one limit. If it throws, the call fails
         * @return this builder
         */
        @SuppressWarnings("unchecked") // The function accepts any RpcCall and returns a String.
        public Builder key(Function<? super RpcCall, ? extends @Nullable String> key) {
            this.key = (Function<RpcCall, @Nullable String>) Require.present("rateLimit.key", key);
            return this;
        }

        /**
         * Limits the number of tracked keys. A key is tracked until it has been idle for a whole period. Keys that do
         * not fit share one limit. Default: 10,000.
         *
         * @param maxKeys from 1 to 100,000,000
         * @return this builder
         */
        public Builder maxKeys(int maxKeys) {
            this.maxKeys = Require.between("rateLimit.maxKeys", maxKeys, 1, MAX_COUNT);
            return this;
        }

        /**
         * Shares the limit with all processes that use the same store. Default: each process counts alone.
         *
         * @param store must be used for this limit only, because it identifies a count by key and period alone. Ballast
         *     does not close it
         * @return this builder
         */
        public Builder store(RateLimitStore store) {
            this.store = Require.present("rateLimit.store", store);
            return this;
        }

        /**
         * Sets how long a call waits for the store before the store is considered down. Default: 100 ms.
         *
         * @param storeTimeout from 1 ms to 3650 days, and more than three round trips
         * @return this builder
         */
        public Builder storeTimeout(Duration storeTimeout) {
            this.storeTimeout = Require.duration("rateLimit.storeTimeout", storeTimeout);
            return this;
        }

        /**
         * Refuses calls with UNAVAILABLE while the store is down. Default: false, in which case each process admits the
         * whole limit.
         *
         * @param refuse true to refuse
         * @return this builder
         */
        public Builder refuseWithoutStore(boolean refuse) {
            this.refuseWithoutStore = refuse;
            return this;
        }

        /**
         * Sets the executor for calls that have waited for the store. Default: a shared pool of daemon threads.
         *
         * @param executor a call that it rejects fails with RESOURCE_EXHAUSTED
         * @return this builder
         */
        public Builder executor(Executor executor) {
            this.executor = Require.present("rateLimit.executor", executor);
            return this;
        }

        /**
         * Checks that there is a limit.
         *
         * @return the options
         */
        public RateLimitOptions build() {
            return new RateLimitOptions(this);
        }
    }
}
