package dev.ballast.core;

import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** How long a call may take. Immutable. */
public final class TimeoutOptions extends ResilienceOptions {
    private static final Duration DEFAULT_DURATION = Duration.ofSeconds(30);

    private final @Nullable Duration duration;
    private final boolean interrupt;

    private TimeoutOptions(Builder builder) {
        super(builder);
        duration = builder.duration;
        interrupt = builder.interrupt;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return the maximum duration of a call} */
    public Duration duration() {
        return duration != null ? duration : DEFAULT_DURATION;
    }

    /** {@return whether the duration was set, and is not just the default} */
    public boolean isDurationSet() {
        return duration != null;
    }

    /** {@return whether a running handler is interrupted} */
    public boolean interrupt() {
        return interrupt;
    }

    @Override
    public String toString() {
        return new OptionsText("timeout")
                .with("duration", duration())
                .with("interrupt", interrupt)
                .with("skipStreaming", skipStreaming())
                .toString();
    }

    /** Sets the options of the timeout stage. */
    public static final class Builder extends ResilienceOptions.Builder<Builder> {
        private @Nullable Duration duration;
        private boolean interrupt;

        private Builder() {
            super(null);
        }

        private Builder(TimeoutOptions from) {
            super(from);
            duration = from.duration;
            interrupt = from.interrupt;
        }

        /**
         * Limits the whole call, with its wait in the queue and all its retries. Default: 30 s.
         *
         * @param duration from 1 ms to 3650 days
         * @return this builder
         */
        public Builder duration(Duration duration) {
            this.duration = Require.duration("timeout.duration", duration);
            return this;
        }

        /**
         * Interrupts a handler that is still running when its call times out or is cancelled. Default: false.
         *
         * @param interrupt true to interrupt
         * @return this builder
         */
        public Builder interrupt(boolean interrupt) {
            this.interrupt = interrupt;
            return this;
        }

        /** {@return the options} */
        public TimeoutOptions build() {
            return new TimeoutOptions(this);
        }
    }
}
