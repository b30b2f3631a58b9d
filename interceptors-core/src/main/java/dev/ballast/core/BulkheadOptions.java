package dev.ballast.core;

import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** How many calls may run and wait. Immutable. */
public final class BulkheadOptions extends ResilienceOptions {
    private static final int MAX_CALLS = 1_000_000_000;

    private final @Nullable Boolean adaptive;
    private final @Nullable Integer capacity;
    private final int minCapacity;
    private final @Nullable Integer queueSize;
    private final @Nullable Function<? super CallInfo, Priority> priority;
    private final @Nullable Function<? super CallInfo, ? extends @Nullable String> caller;
    private final @Nullable Duration maxWait;
    private final boolean perMethod;
    private final @Nullable Executor executor;

    private BulkheadOptions(Builder builder) {
        super(builder);
        adaptive = builder.adaptive;
        capacity = builder.capacity;
        minCapacity = builder.minCapacity;
        priority = builder.priority;
        caller = builder.caller;
        maxWait = builder.maxWait;
        queueSize = builder.queueSize;
        perMethod = builder.perMethod;
        executor = builder.executor;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return whether the stage is adaptive, or null if it inherits the chain's setting} */
    public @Nullable Boolean adaptive() {
        return adaptive;
    }

    private boolean isAdaptive() {
        return Boolean.TRUE.equals(adaptive);
    }

    /** {@return the maximum number of calls in flight} */
    public int capacity() {
        return capacity != null ? capacity : isAdaptive() ? MAX_CALLS : 10;
    }

    /** {@return the lower bound of an adaptive limit} */
    public int minCapacity() {
        return minCapacity;
    }

    /** {@return the function that prioritizes queued calls, or null} */
    public @Nullable Function<? super CallInfo, Priority> priority() {
        return priority;
    }

    /** {@return the function that identifies a call's caller, or null for the default} */
    public @Nullable Function<? super CallInfo, ? extends @Nullable String> caller() {
        return caller;
    }

    /** {@return the longest wait for a permit, or null if only the deadline ends it} */
    public @Nullable Duration maxWait() {
        return maxWait;
    }

    /** {@return the maximum number of queued calls} */
    public int queueSize() {
        return queueSize != null ? queueSize : isAdaptive() ? 10_000 : 10;
    }

    /** {@return whether each method has a pool of its own} */
    public boolean perMethod() {
        return perMethod;
    }

    /** {@return the executor for queued calls, or null for the chain's executor} */
    public @Nullable Executor executor() {
        return executor;
    }

    @Override
    public String toString() {
        return new OptionsText("bulkhead")
                .flag("adaptive", isAdaptive() ? adaptive : null)
                .with("minCapacity", isAdaptive() ? minCapacity : null)
                .with("capacity", isAdaptive() ? capacity : Integer.valueOf(capacity()))
                .with("queueSize", queueSize())
                .with("maxWait", maxWait)
                .flag("priority", priority)
                .flag("caller", caller)
                .with("perMethod", perMethod)
                .flag("executor", executor)
                .with("skipStreaming", skipStreaming())
                .toString();
    }

    /** Sets the options of the bulkhead stage. */
    public static final class Builder extends ResilienceOptions.Builder<Builder> {
        private @Nullable Boolean adaptive;
        private @Nullable Integer capacity;
        private int minCapacity = 1;
        private @Nullable Integer queueSize;
        private @Nullable Function<? super CallInfo, Priority> priority;
        private @Nullable Function<? super CallInfo, ? extends @Nullable String> caller;
        private @Nullable Duration maxWait;
        private boolean perMethod;
        private @Nullable Executor executor;

        private Builder() {
            super(null);
        }

        private Builder(BulkheadOptions from) {
            super(from);
            adaptive = from.adaptive;
            capacity = from.capacity;
            minCapacity = from.minCapacity;
            priority = from.priority;
            caller = from.caller;
            maxWait = from.maxWait;
            queueSize = from.queueSize;
            perMethod = from.perMethod;
            executor = from.executor;
        }

        /**
         * Limits the calls in flight. An adaptive limit never rises above it. Default: 10; if adaptive, none.
         *
         * @param capacity from 1 to 1,000,000,000
         * @return this builder
         */
        public Builder capacity(int capacity) {
            this.capacity = Require.between("bulkhead.capacity", capacity, 1, MAX_CALLS);
            return this;
        }

        /**
         * Sets the lower bound of an adaptive limit. Default: 1.
         *
         * @param minCapacity from 1 to {@code capacity}
         * @return this builder
         */
        public Builder minCapacity(int minCapacity) {
            this.minCapacity = Require.between("bulkhead.minCapacity", minCapacity, 1, MAX_CALLS);
            return this;
        }

        /**
         * Prioritizes the calls that cannot start at once: higher ones are served first and shed last. Default: all are
         * NORMAL, as is a call for which the function throws or returns null.
         *
         * @param priority runs on the call's thread and in its context; it must not trust what an unauthenticated
         *     caller sends
         * @return this builder
         */
        public Builder priority(Function<? super CallInfo, Priority> priority) {
            this.priority = Require.present("bulkhead.priority", priority);
            return this;
        }

        /**
         * Identifies the caller of a call. When not all calls can be served, the callers that have used the least of
         * the backend's time are served first. Default: the peer's IP address on an adaptive server, else none.
         *
         * @param caller runs on the call's thread and in its context, and only for a call that has to wait; calls for
         *     which it throws or returns null count as one caller
         * @return this builder
         */
        public Builder caller(Function<? super CallInfo, ? extends @Nullable String> caller) {
            this.caller = Require.present("bulkhead.caller", caller);
            return this;
        }

        /**
         * Refuses a call that has waited this long for a permit. Use it if a quick refusal is better than a slow
         * answer. Default: a call waits as long as its deadline or timeout allows.
         *
         * @param maxWait from zero to 3650 days
         * @return this builder
         */
        public Builder maxWait(Duration maxWait) {
            this.maxWait = Require.durationOrZero("bulkhead.maxWait", maxWait);
            return this;
        }

        /**
         * Limits the calls that wait for a permit. They hold no threads. Default: 10; if adaptive, 10,000.
         *
         * @param queueSize from 0 to 1,000,000,000
         * @return this builder
         */
        public Builder queueSize(int queueSize) {
            this.queueSize = Require.between("bulkhead.queueSize", queueSize, 0, MAX_CALLS);
            return this;
        }

        /**
         * Gives each method a pool of its own. Default: false.
         *
         * @param perMethod true for a pool for each method
         * @return this builder
         */
        public Builder perMethod(boolean perMethod) {
            this.perMethod = perMethod;
            return this;
        }

        /**
         * Sets the executor for queued calls. Default: the chain's executor, else a shared pool of daemon threads.
         *
         * @param executor a call that it rejects fails with RESOURCE_EXHAUSTED
         * @return this builder
         */
        public Builder executor(Executor executor) {
            this.executor = Require.present("bulkhead.executor", executor);
            return this;
        }

        /**
         * Makes the stage find its own concurrency limit, and shed load when a backlog builds up. Default: the chain's
         * setting, or false outside a chain.
         *
         * @param adaptive true to behave as in the adaptive chain
         * @return this builder
         */
        public Builder adaptive(boolean adaptive) {
            this.adaptive = adaptive;
            return this;
        }

        /** {@return the options} */
        public BulkheadOptions build() {
            if (capacity != null && minCapacity > capacity && !Boolean.FALSE.equals(adaptive)) {
                throw Require.invalid("bulkhead.minCapacity", "between 1 and capacity (" + capacity + ")", minCapacity);
            }
            return new BulkheadOptions(this);
        }
    }
}
