package dev.ballast.core;

import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import io.grpc.Status;
import java.time.Duration;
import java.util.Collections;
import java.util.EnumSet;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Which failures are retried, and when. On a server, a retry runs the handler again. Immutable. */
public final class RetryOptions extends ResilienceOptions {
    private static final Duration DEFAULT_INITIAL_DELAY = Duration.ofMillis(200);

    private final @Nullable Boolean adaptive;
    private final int maxRetries;
    private final @Nullable Duration initialDelay;
    private final Duration maxDelay;
    private final double jitter;
    private final Set<Status.Code> retryableCodes;
    private final @Nullable Predicate<Status> retryIf;
    private final @Nullable Duration attemptTimeout;
    private final @Nullable Boolean idempotentOnly;
    private final int budgetTokens;
    private final double budgetRatio;
    private final @Nullable Executor executor;

    private RetryOptions(Builder builder) {
        super(builder);
        adaptive = builder.adaptive;
        maxRetries = builder.maxRetries;
        initialDelay = builder.initialDelay;
        maxDelay = builder.maxDelay;
        jitter = builder.jitter;
        retryableCodes = builder.retryableCodes;
        retryIf = builder.retryIf;
        attemptTimeout = builder.attemptTimeout;
        idempotentOnly = builder.idempotentOnly;
        budgetTokens = builder.budgetTokens;
        budgetRatio = builder.budgetRatio;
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

    /** {@return the maximum number of attempts after the first} */
    public int maxRetries() {
        return maxRetries;
    }

    /** {@return the backoff before the first retry} */
    public Duration initialDelay() {
        if (initialDelay != null) {
            return initialDelay;
        }
        return maxDelay.compareTo(DEFAULT_INITIAL_DELAY) < 0 ? maxDelay : DEFAULT_INITIAL_DELAY;
    }

    /** {@return the maximum backoff, before jitter} */
    public Duration maxDelay() {
        return maxDelay;
    }

    /** {@return the fraction by which a backoff varies} */
    public double jitter() {
        return jitter;
    }

    /** {@return the codes that are retried} */
    public Set<Status.Code> retryableCodes() {
        return retryableCodes;
    }

    /** {@return the predicate that replaces the codes, or null} */
    public @Nullable Predicate<Status> retryIf() {
        return retryIf;
    }

    /** {@return the timeout of one attempt, or null} */
    public @Nullable Duration attemptTimeout() {
        return attemptTimeout;
    }

    /** {@return whether only idempotent methods are retried} */
    public boolean idempotentOnly() {
        return idempotentOnly != null ? idempotentOnly : isAdaptive();
    }

    /** {@return the size of each method's budget} */
    public int budgetTokens() {
        return budgetTokens;
    }

    /** {@return the tokens that a success earns} */
    public double budgetRatio() {
        return budgetRatio;
    }

    /** {@return the executor for retries, or null for the chain's executor} */
    public @Nullable Executor executor() {
        return executor;
    }

    @Override
    public String toString() {
        return new OptionsText("retry")
                .flag("adaptive", isAdaptive() ? adaptive : null)
                .with("maxRetries", maxRetries)
                .with("initialDelay", initialDelay())
                .with("maxDelay", maxDelay)
                .with("jitter", jitter)
                .with("retryableCodes", retryableCodes)
                .flag("retryIf", retryIf)
                .with("attemptTimeout", attemptTimeout)
                .with("idempotentOnly", idempotentOnly())
                .with("budget", budgetTokens + "/" + budgetRatio)
                .flag("executor", executor)
                .with("skipStreaming", skipStreaming())
                .toString();
    }

    /** Sets the options of the retry stage. */
    public static final class Builder extends ResilienceOptions.Builder<Builder> {
        private @Nullable Boolean adaptive;
        private int maxRetries = 3;
        private @Nullable Duration initialDelay;
        private Duration maxDelay = Duration.ofSeconds(5);
        private double jitter = 0.2;
        private Set<Status.Code> retryableCodes =
                Collections.unmodifiableSet(EnumSet.of(Status.Code.UNAVAILABLE, Status.Code.RESOURCE_EXHAUSTED));
        private @Nullable Predicate<Status> retryIf;
        private @Nullable Duration attemptTimeout;
        private @Nullable Boolean idempotentOnly;
        private int budgetTokens = 100;
        private double budgetRatio = 0.1;
        private @Nullable Executor executor;

        private Builder() {
            super(null);
        }

        private Builder(RetryOptions from) {
            super(from);
            adaptive = from.adaptive;
            maxRetries = from.maxRetries;
            initialDelay = from.initialDelay;
            maxDelay = from.maxDelay;
            jitter = from.jitter;
            retryableCodes = from.retryableCodes;
            retryIf = from.retryIf;
            attemptTimeout = from.attemptTimeout;
            idempotentOnly = from.idempotentOnly;
            budgetTokens = from.budgetTokens;
            budgetRatio = from.budgetRatio;
            executor = from.executor;
        }

        /**
         * Limits the attempts after the first. Default: 3.
         *
         * @param maxRetries from 0 to 100
         * @return this builder
         */
        public Builder maxRetries(int maxRetries) {
            this.maxRetries = Require.between("retry.maxRetries", maxRetries, 0, 100);
            return this;
        }

        /**
         * Sets the backoff before the first retry. It doubles with each further retry. Default: 200 ms, or
         * {@code maxDelay} if that is shorter.
         *
         * @param initialDelay from 1 ms to {@code maxDelay}
         * @return this builder
         */
        public Builder initialDelay(Duration initialDelay) {
            this.initialDelay = Require.duration("retry.initialDelay", initialDelay);
            return this;
        }

        /**
         * Caps the backoff, before jitter. Default: 5 s.
         *
         * @param maxDelay from {@code initialDelay} to 3650 days
         * @return this builder
         */
        public Builder maxDelay(Duration maxDelay) {
            this.maxDelay = Require.duration("retry.maxDelay", maxDelay);
            return this;
        }

        /**
         * Varies each backoff at random by up to this fraction, up or down. Default: 0.2.
         *
         * @param jitter from 0 to 1
         * @return this builder
         */
        public Builder jitter(double jitter) {
            this.jitter = Require.between("retry.jitter", jitter, 0.0, 1.0);
            return this;
        }

        /**
         * Sets the codes that are retried. Default: UNAVAILABLE and RESOURCE_EXHAUSTED.
         *
         * @param retryableCodes one or more, not OK
         * @return this builder
         */
        public Builder retryableCodes(Status.Code... retryableCodes) {
            this.retryableCodes = Require.failureCodes("retry.retryableCodes", retryableCodes);
            return this;
        }

        /**
         * Replaces {@code retryableCodes} with a predicate. Default: none.
         *
         * @param retryIf returns true to retry
         * @return this builder
         */
        public Builder retryIf(Predicate<Status> retryIf) {
            this.retryIf = Require.present("retry.retryIf", retryIf);
            return this;
        }

        /**
         * Cancels an attempt that takes longer, and retries it regardless of the retryable codes. Default: none.
         *
         * @param attemptTimeout from 1 ms to 3650 days
         * @return this builder
         */
        public Builder attemptTimeout(Duration attemptTimeout) {
            this.attemptTimeout = Require.duration("retry.attemptTimeout", attemptTimeout);
            return this;
        }

        /**
         * Applies the stage only to methods whose {@code idempotency_level} is IDEMPOTENT or NO_SIDE_EFFECTS. Default:
         * false; if adaptive, true.
         *
         * @param idempotentOnly true to skip other methods
         * @return this builder
         */
        public Builder idempotentOnly(boolean idempotentOnly) {
            this.idempotentOnly = idempotentOnly;
            return this;
        }

        /**
         * Sets each method's budget. A retryable failure costs one token, and retries stop while half or fewer are
         * left. If adaptive, the budget is for all methods and starts empty, a retry costs one token, and tokens decay
         * within seconds. Default: 100 tokens, 0.1.
         *
         * @param tokens from 1 to 1,000,000
         * @param ratio the tokens that a success earns, from 0.001 to 1000
         * @return this builder
         */
        public Builder budget(int tokens, double ratio) {
            budgetTokens = Require.between("retry.budget's tokens", tokens, 1, 1_000_000);
            budgetRatio = Require.between("retry.budget's ratio", ratio, 0.001, 1000.0);
            return this;
        }

        /**
         * Sets the executor for retries. Default: the chain's executor, else a shared pool of daemon threads.
         *
         * @param executor a call that it rejects fails with RESOURCE_EXHAUSTED
         * @return this builder
         */
        public Builder executor(Executor executor) {
            this.executor = Require.present("retry.executor", executor);
            return this;
        }

        /**
         * Limits retries to a budget that the backend's recent healthy answers have earned. Default: the chain's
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
        public RetryOptions build() {
            if (initialDelay != null && initialDelay.compareTo(maxDelay) > 0) {
                throw Require.invalid(
                        "retry.initialDelay", "between 1ms and maxDelay (" + maxDelay + ")", initialDelay);
            }
            return new RetryOptions(this);
        }
    }
}
