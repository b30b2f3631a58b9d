package dev.ballast.core;

import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.pattern.MethodPattern;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** When a client sends a second attempt because the first is slow. Immutable. */
public final class HedgeOptions extends ObservedOptions {
    private final @Nullable Duration delay;
    private final double quantile;
    private final double budget;
    private final List<String> methods;

    private HedgeOptions(Builder builder) {
        super(builder);
        delay = builder.delay;
        quantile = builder.quantile;
        budget = builder.budget;
        methods = builder.methods;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return the fixed time until a hedge, or null if it is measured} */
    public @Nullable Duration delay() {
        return delay;
    }

    /** {@return the quantile of recent latencies after which a call is hedged} */
    public double quantile() {
        return quantile;
    }

    /** {@return the hedges allowed per answered call} */
    public double budget() {
        return budget;
    }

    /** {@return the patterns of the methods that are hedged although they are not marked as idempotent} */
    public List<String> methods() {
        return methods;
    }

    @Override
    public String toString() {
        return new OptionsText("hedge")
                .with("delay", delay)
                .with("quantile", delay == null ? quantile : null)
                .with("budget", budget)
                .with("methods", methods.isEmpty() ? null : methods)
                .toString();
    }

    /** Sets the options of the hedge stage. */
    public static final class Builder extends ObservedOptions.Builder<Builder> {
        private @Nullable Duration delay;
        private double quantile = 0.95;
        private double budget = 0.05;
        private List<String> methods = List.of();

        private Builder() {
            super(null);
        }

        private Builder(HedgeOptions from) {
            super(from);
            delay = from.delay;
            quantile = from.quantile;
            budget = from.budget;
            methods = from.methods;
        }

        /**
         * Hedges after a fixed time. Default: after the {@link #quantile} of the method's recent latencies.
         *
         * @param delay from 1 ms to 3650 days
         * @return this builder
         */
        public Builder delay(Duration delay) {
            this.delay = Require.duration("hedge.delay", delay);
            return this;
        }

        /**
         * Hedges a call that takes longer than this quantile of its method's recent latencies. Default: 0.95.
         *
         * @param quantile from 0.5 to 0.999
         * @return this builder
         */
        public Builder quantile(double quantile) {
            this.quantile = Require.between("hedge.quantile", quantile, 0.5, 0.999);
            return this;
        }

        /**
         * Limits the hedges to a fraction of the answered calls. Default: 0.05.
         *
         * @param budget from 0.001 to 1
         * @return this builder
         */
        public Builder budget(double budget) {
            this.budget = Require.between("hedge.budget", budget, 0.001, 1);
            return this;
        }

        /**
         * Also hedges these unary methods, which must be safe to run twice at once. Default: none.
         *
         * @param patterns {@code *}, {@code pkg.Service/*} or {@code pkg.Service/Method}
         * @return this builder
         */
        public Builder methods(String... patterns) {
            methods = Stream.of(Require.present("hedge.methods", patterns))
                    .map(pattern -> MethodPattern.parse(pattern).text())
                    .toList();
            return this;
        }

        /** {@return the options} */
        public HedgeOptions build() {
            return new HedgeOptions(this);
        }
    }
}
