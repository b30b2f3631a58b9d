package dev.ballast.core;

import dev.ballast.core.internal.option.FailureCodes;
import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.grpc.Status;
import java.time.Duration;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** When a method's breaker opens, and for how long. Immutable. */
public final class CircuitBreakerOptions extends ResilienceOptions {
    private final @Nullable Boolean adaptive;
    private final @Nullable Integer threshold;
    private final @Nullable Duration halfOpenAfter;
    private final Set<Status.Code> failureCodes;
    private final @Nullable Predicate<Status> failurePredicate;
    private final @Nullable CircuitBreakerRegistry registry;

    private CircuitBreakerOptions(Builder builder) {
        super(builder);
        adaptive = builder.adaptive;
        threshold = builder.threshold;
        halfOpenAfter = builder.halfOpenAfter;
        failureCodes = builder.failureCodes;
        failurePredicate = builder.failurePredicate;
        registry = builder.registry;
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

    /** {@return the failures in a row that open the breaker} */
    public int threshold() {
        return threshold != null ? threshold : isAdaptive() ? 20 : 5;
    }

    /** {@return the longest wait before a probe} */
    public Duration halfOpenAfter() {
        return halfOpenAfter != null ? halfOpenAfter : Duration.ofSeconds(isAdaptive() ? 1 : 30);
    }

    /** {@return the codes that are failures} */
    public Set<Status.Code> failureCodes() {
        return failureCodes;
    }

    /** {@return the predicate that replaces the codes, or null} */
    public @Nullable Predicate<Status> failurePredicate() {
        return failurePredicate;
    }

    /** {@return the registry that holds the breakers, if any} */
    public @Nullable CircuitBreakerRegistry registry() {
        return registry;
    }

    @Override
    public String toString() {
        return new OptionsText("circuitBreaker")
                .flag("adaptive", isAdaptive() ? adaptive : null)
                .with("threshold", threshold())
                .with("halfOpenAfter", halfOpenAfter())
                .with("failureCodes", failureCodes)
                .flag("failurePredicate", failurePredicate)
                .flag("registry", registry)
                .with("skipStreaming", skipStreaming())
                .toString();
    }

    /** Sets the options of the circuitBreaker stage. */
    public static final class Builder extends ResilienceOptions.Builder<Builder> {
        private @Nullable Boolean adaptive;
        private @Nullable Integer threshold;
        private @Nullable Duration halfOpenAfter;
        private Set<Status.Code> failureCodes = FailureCodes.SERVER_ERRORS;
        private @Nullable Predicate<Status> failurePredicate;
        private @Nullable CircuitBreakerRegistry registry;

        private Builder() {
            super(null);
        }

        private Builder(CircuitBreakerOptions from) {
            super(from);
            adaptive = from.adaptive;
            threshold = from.threshold;
            halfOpenAfter = from.halfOpenAfter;
            failureCodes = from.failureCodes;
            failurePredicate = from.failurePredicate;
            registry = from.registry;
        }

        /**
         * Opens the breaker after this many consecutive failures. An adaptive breaker counts calls in the order in
         * which they started, and requires more failures if other calls have failed recently. Default: 5; if adaptive,
         * 20.
         *
         * @param threshold from 1 to 10,000
         * @return this builder
         */
        public Builder threshold(int threshold) {
            this.threshold = Require.between("circuitBreaker.threshold", threshold, 1, 10_000);
            return this;
        }

        /**
         * Lets one probe through after this wait. An adaptive breaker waits less early in an outage. Default: 30 s; if
         * adaptive, 1 s.
         *
         * @param halfOpenAfter from 1 ms to 3650 days
         * @return this builder
         */
        public Builder halfOpenAfter(Duration halfOpenAfter) {
            this.halfOpenAfter = Require.duration("circuitBreaker.halfOpenAfter", halfOpenAfter);
            return this;
        }

        /**
         * Sets the codes that are failures. Default: UNKNOWN, INTERNAL, UNAVAILABLE, DATA_LOSS and DEADLINE_EXCEEDED.
         *
         * @param failureCodes one or more, not OK
         * @return this builder
         */
        public Builder failureCodes(Status.Code... failureCodes) {
            this.failureCodes = Require.failureCodes("circuitBreaker.failureCodes", failureCodes);
            return this;
        }

        /**
         * Replaces {@code failureCodes} with a predicate. It is not called for successes, or for failures that the
         * caller caused. Default: none.
         *
         * @param failurePredicate true for a failure
         * @return this builder
         */
        public Builder failurePredicate(Predicate<Status> failurePredicate) {
            this.failurePredicate = Require.present("circuitBreaker.failurePredicate", failurePredicate);
            return this;
        }

        /**
         * Keeps the breakers in a Resilience4j registry, named {@code pkg.Service/Method} on a server and
         * {@code authority/pkg.Service/Method} on a client. Default: none.
         *
         * @param registry the registry, through which you can read, force open or reset the breakers
         * @return this builder
         */
        public Builder registry(CircuitBreakerRegistry registry) {
            this.registry = Require.present("circuitBreaker.registry", registry);
            return this;
        }

        /**
         * Makes the breaker open only when no call succeeds, and probe sooner. Default: the chain's setting, or false
         * outside a chain.
         *
         * @param adaptive true to behave as in the adaptive chain
         * @return this builder
         */
        public Builder adaptive(boolean adaptive) {
            this.adaptive = adaptive;
            return this;
        }

        /** {@return the options} */
        public CircuitBreakerOptions build() {
            return new CircuitBreakerOptions(this);
        }
    }
}
