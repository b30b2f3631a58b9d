package dev.ballast.core;

import dev.ballast.core.internal.option.Require;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The metrics and event options of a stage. If they are unset, the stage uses those of its chain. */
public abstract class ObservedOptions {
    private final @Nullable MeterRegistry metrics;
    private final @Nullable Consumer<? super ChainEvent> onEvent;

    /**
     * Copies a builder's values.
     *
     * @param builder the values
     */
    protected ObservedOptions(Builder<?> builder) {
        metrics = builder.metrics;
        onEvent = builder.onEvent;
    }

    /** {@return the meter registry, or null} */
    public final @Nullable MeterRegistry metrics() {
        return metrics;
    }

    /** {@return the event listener, or null} */
    public final @Nullable Consumer<? super ChainEvent> onEvent() {
        return onEvent;
    }

    /**
     * Sets a stage's meter registry and event listener.
     *
     * @param <B> the stage's own builder
     */
    public abstract static class Builder<B extends Builder<B>> {
        private @Nullable MeterRegistry metrics;
        private @Nullable Consumer<? super ChainEvent> onEvent;

        /**
         * Starts from other options.
         *
         * @param from the options to start from, or null for the defaults
         */
        protected Builder(@Nullable ObservedOptions from) {
            if (from != null) {
                metrics = from.metrics;
                onEvent = from.onEvent;
            }
        }

        /**
         * Records meters. Needs {@code micrometer-core}, an optional dependency. Default: none.
         *
         * @param registry the registry for the meters
         * @return this builder
         */
        public final B metrics(MeterRegistry registry) {
            metrics = Require.present("metrics", registry);
            return self();
        }

        /**
         * Listens to events. An exception from the listener is logged and does not affect the call. Default: none.
         *
         * @param listener runs on the call's path, so it must not block
         * @return this builder
         */
        public final B onEvent(Consumer<? super ChainEvent> listener) {
            onEvent = Require.present("onEvent", listener);
            return self();
        }

        @SuppressWarnings("unchecked")
        final B self() {
            return (B) this;
        }
    }
}
