package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.RetryOptions;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.text.TrailerSize;
import io.github.resilience4j.core.IntervalFunction;
import io.grpc.Metadata;
import io.grpc.Status;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Decides which failures are retried, and how long to wait before the retry. */
final class RetryRules {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.retry");

    private final RetryOptions options;
    private final IntervalFunction backoff;
    private final Function<byte[], @Nullable Duration> retryInfo;

    RetryRules(RetryOptions options, Function<byte[], @Nullable Duration> retryInfo) {
        this.retryInfo = retryInfo;
        this.options = options;
        this.backoff = IntervalFunction.ofExponentialBackoff(options.initialDelay(), 2, options.maxDelay());
    }

    boolean isRetryable(Outcome failure) {
        boolean timedOutInQueue =
                failure.origin() == Outcome.Origin.REFUSAL && failure.code() == Status.Code.DEADLINE_EXCEEDED;
        if (failure.origin() == Outcome.Origin.ATTEMPT_TIMEOUT || timedOutInQueue) {
            return true;
        }
        if (failure.origin() == Outcome.Origin.CALLER || failure.isOversized()) {
            return false;
        }
        Predicate<Status> retryIf = options.retryIf();
        if (retryIf == null) {
            return options.retryableCodes().contains(failure.code());
        }
        try {
            return retryIf.test(failure.status());
        } catch (Throwable e) {
            log.warn("retryIf threw, so the call is not retried", LogText.throwable(e));
            return false;
        }
    }

    /** Returns {@link Pushback#of}, or without that trailer the delay in a {@code google.rpc.RetryInfo}. */
    int pushback(Outcome failure) {
        int pushback = Pushback.of(failure);
        Metadata trailers = failure.trailers();
        if (pushback != Pushback.ABSENT || trailers == null) {
            return pushback;
        }
        try {
            byte[] details = trailers.get(TrailerSize.DETAILS);
            Duration delay = details == null ? null : retryInfo.apply(details);
            return delay == null || delay.isNegative()
                    ? Pushback.ABSENT
                    : (int) Math.min(delay.plusNanos(999_999).toMillis(), Integer.MAX_VALUE);
        } catch (RuntimeException | LinkageError unreadable) {
            log.debug("A failure's details cannot be read", LogText.throwable(unreadable));
            return Pushback.ABSENT;
        }
    }

    boolean exceedsMaxDelay(int pushbackMillis) {
        return pushbackMillis > options.maxDelay().toMillis();
    }

    /** Returns the wait before a retry, counted from 1. Adds the jitter, since Resilience4j's cannot be seeded. */
    long backoffNanos(int retry, double random) {
        double factor = 1 + options.jitter() * (2 * random - 1);
        return (long) (TimeUnit.MILLISECONDS.toNanos(backoff.apply(retry)) * factor);
    }
}
