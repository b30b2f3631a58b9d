package dev.ballast.core;

import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import io.grpc.Status;
import java.time.Duration;
import java.time.Instant;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** A fault to inject: a status, a delay or both, for a fraction of the calls. Immutable. */
public final class FaultOptions extends ObservedOptions {
    private final double rate;
    private final @Nullable Status status;
    private final @Nullable Duration delay;
    private final BooleanSupplier enabled;
    private final @Nullable Instant until;

    private FaultOptions(Builder builder) {
        super(builder);
        if (builder.status == null && builder.delay == null) {
            throw Require.invalid("fault", "given a status or a delay", "given neither");
        }
        rate = builder.rate;
        status = builder.status;
        delay = builder.delay;
        enabled = builder.enabled;
        until = builder.until;
    }

    /** {@return a builder with the defaults, which still needs a status or a delay} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return the fraction of the calls that get the fault} */
    public double rate() {
        return rate;
    }

    /** {@return the status of the affected calls, or null if they do not fail} */
    public @Nullable Status status() {
        return status;
    }

    /** {@return the delay of the affected calls, or null} */
    public @Nullable Duration delay() {
        return delay;
    }

    /** {@return the switch that is read for each call} */
    public BooleanSupplier enabled() {
        return enabled;
    }

    /** {@return when the faults end, or null} */
    public @Nullable Instant until() {
        return until;
    }

    @Override
    public String toString() {
        return new OptionsText("fault")
                .with("rate", rate)
                .with("status", status == null ? null : status.getCode())
                .with("delay", delay)
                .with("until", until)
                .toString();
    }

    /** Sets the options of the fault stage. */
    public static final class Builder extends ObservedOptions.Builder<Builder> {
        private double rate = 1;
        private @Nullable Status status;
        private @Nullable Duration delay;
        private BooleanSupplier enabled = () -> true;
        private @Nullable Instant until;

        private Builder() {
            super(null);
        }

        private Builder(FaultOptions from) {
            super(from);
            rate = from.rate;
            status = from.status;
            delay = from.delay;
            enabled = from.enabled;
            until = from.until;
        }

        /**
         * Sets the fraction of the calls that get the fault, drawn at random. Default: 1, which is all.
         *
         * @param rate from 0 to 1
         * @return this builder
         */
        public Builder rate(double rate) {
            this.rate = Require.between("fault.rate", rate, 0, 1);
            return this;
        }

        /**
         * Fails the affected calls, after any delay. The description gains the words "injected fault".
         *
         * @param status any but OK
         * @return this builder
         */
        public Builder status(Status status) {
            if (Require.present("fault.status", status).isOk()) {
                throw Require.invalid("fault.status", "a failure", "OK");
            }
            this.status = status;
            return this;
        }

        /**
         * Delays the affected calls without blocking a thread.
         *
         * @param delay from 1 ms to 3650 days
         * @return this builder
         */
        public Builder delay(Duration delay) {
            this.delay = Require.duration("fault.delay", delay);
            return this;
        }

        /**
         * Sets a switch that is read for each call. Default: always on.
         *
         * @param enabled must not block; if it throws, the call gets no fault
         * @return this builder
         */
        public Builder enabled(BooleanSupplier enabled) {
            this.enabled = Require.present("fault.enabled", enabled);
            return this;
        }

        /**
         * Ends the faults at this time, regardless of {@link #enabled}. Default: never.
         *
         * @param until may be in the past
         * @return this builder
         */
        public Builder until(Instant until) {
            this.until = Require.present("fault.until", until);
            return this;
        }

        /**
         * Checks that there is a status or a delay.
         *
         * @return the options
         */
        public FaultOptions build() {
            return new FaultOptions(this);
        }
    }
}
