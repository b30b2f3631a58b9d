package dev.ballast.core;

import org.jspecify.annotations.Nullable;

/** What timeout, bulkhead, circuit breaker, retry and fallback have in common. */
public abstract class ResilienceOptions extends ObservedOptions {
    private final boolean skipStreaming;

    /**
     * Copies a builder's values.
     *
     * @param builder the values
     */
    protected ResilienceOptions(Builder<?> builder) {
        super(builder);
        skipStreaming = builder.skipStreaming;
    }

    /** {@return whether streaming calls bypass the stage} */
    public final boolean skipStreaming() {
        return skipStreaming;
    }

    /**
     * Sets which calls a stage applies to.
     *
     * @param <B> the stage's own builder
     */
    public abstract static class Builder<B extends Builder<B>> extends ObservedOptions.Builder<B> {
        private boolean skipStreaming;

        /**
         * Starts from other options.
         *
         * @param from the options to start from, or null for the defaults
         */
        protected Builder(@Nullable ResilienceOptions from) {
            super(from);
            skipStreaming = from == null || from.skipStreaming;
        }

        /**
         * Lets streaming calls bypass the stage. Default: true.
         *
         * @param skip false to apply the stage to streams too
         * @return this builder
         */
        public final B skipStreaming(boolean skip) {
            skipStreaming = skip;
            return self();
        }
    }
}
