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

/** Which failures are worth another attempt, and how long to wait before it. */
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

    /** As {@link Pushback#of}; without that trailer, the wait that a {@code google.rpc.RetryInfo} asks for. */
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

    /** Whether a server's wait is longer than the user has allowed for any of their own. */
    boolean isLong(int pushbackMillis) {
        return pushbackMillis > options.maxDelay().toMillis();
    }

    /** The wait before the nth retry, from 1. The jitter is added here because Resilience4j's cannot be seeded. */
    long backoffNanos(int retry, double random) {
        double factor = 1 + options.jitter() * (2 * random - 1);
        return (long) (TimeUnit.MILLISECONDS.toNanos(backoff.apply(retry)) * factor);
    }
}
