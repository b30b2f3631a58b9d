package dev.ballast.core;

import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.option.Settings;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** How many calls may run and wait. Immutable. */
public final class BulkheadOptions extends ResilienceOptions {
    private static final int MOST = 1_000_000_000;

    private final int capacity;
    private final int queueSize;
    private final boolean perMethod;
    private final @Nullable Executor executor;

    private BulkheadOptions(Builder builder) {
        super(builder);
        capacity = builder.capacity;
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

    /** {@return the calls that may run at once} */
    public int capacity() {
        return capacity;
    }

    /** {@return the calls that may wait} */
    public int queueSize() {
        return queueSize;
    }

    /** {@return whether each method has a pool of its own} */
    public boolean perMethod() {
        return perMethod;
    }

    /** {@return where a queued call runs, or null for the chain's executor} */
    public @Nullable Executor executor() {
        return executor;
    }

    @Override
    public String toString() {
        return new Settings("bulkhead")
                .with("capacity", capacity)
                .with("queueSize", queueSize)
                .with("perMethod", perMethod)
                .flag("executor", executor)
                .with("skipStreaming", skipStreaming())
                .toString();
    }

    /** Sets the options of the bulkhead stage. */
    public static final class Builder extends ResilienceOptions.Builder<Builder> {
        private int capacity = 10;
        private int queueSize = 10;
        private boolean perMethod;
        private @Nullable Executor executor;

        private Builder() {
            super(null);
        }

        private Builder(BulkheadOptions from) {
            super(from);
            capacity = from.capacity;
            queueSize = from.queueSize;
            perMethod = from.perMethod;
            executor = from.executor;
        }

        /**
         * Limits the calls that run at once. Default: 10.
         *
         * @param capacity from 1 to 1,000,000,000
         * @return this builder
         */
        public Builder capacity(int capacity) {
            this.capacity = Require.between("bulkhead.capacity", capacity, 1, MOST);
            return this;
        }

        /**
         * Limits the calls that wait for a permit. They hold no threads. Default: 10.
         *
         * @param queueSize from 0 to 1,000,000,000
         * @return this builder
         */
        public Builder queueSize(int queueSize) {
            this.queueSize = Require.between("bulkhead.queueSize", queueSize, 0, MOST);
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
         * Names where a queued call runs. Default: the chain's executor, else a shared pool of daemon threads.
         *
         * @param executor a call that it rejects fails with RESOURCE_EXHAUSTED
         * @return this builder
         */
        public Builder executor(Executor executor) {
            this.executor = Require.present("bulkhead.executor", executor);
            return this;
        }

        /** {@return the options} */
        public BulkheadOptions build() {
            return new BulkheadOptions(this);
        }
    }
}
