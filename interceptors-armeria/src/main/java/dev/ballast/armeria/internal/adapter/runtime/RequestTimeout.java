package dev.ballast.armeria.internal.adapter.runtime;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import com.linecorp.armeria.common.util.TimeoutMode;
import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.grpc.internal.adapter.exchange.TimeoutHeader;
import io.grpc.Deadline;
import io.grpc.Metadata;
import org.jspecify.annotations.Nullable;

/**
 * Reconciles Armeria's request timeout with the caller's deadline and the chain's timeout. Armeria answers CANCELLED
 * when its timer fires, so that timer must not fire first if the caller or a chain has set a limit.
 */
final class RequestTimeout {
    /** How long after the caller's deadline Armeria ends a request whose response the caller does not read. */
    private static final long GRACE_MILLIS = 1000;

    private final ServiceRequestContext ctx;

    /** The caller's grpc-timeout, or zero for none. Armeria also treats zero as no timeout. */
    private final long callerNanos;

    private volatile long liftedMillis;

    RequestTimeout(ServiceRequestContext ctx, Metadata headers) {
        this.ctx = ctx;
        // Armeria has already rejected a malformed value, unless it is configured to ignore the header.
        this.callerNanos = TimeoutHeader.nanos(headers);
    }

    /** Counts from the request's arrival, so that time spent waiting for a thread is included. */
    @Nullable
    Deadline callerDeadline() {
        return callerNanos == 0 ? null : Deadline.after(callerNanos - elapsedNanos(), NANOSECONDS);
    }

    /**
     * Moves Armeria's timeout past the caller's deadline, or clears it if there is none. A server-side limit that would
     * fire first stays in force, unless the chain has a timeout to replace it.
     */
    void postponeOrLift(boolean chainHasTimeout) {
        long armeriaMillis = ctx.requestTimeoutMillis();
        long callerMillis = NANOSECONDS.toMillis(callerNanos);
        boolean serverLimitIsFirst =
                armeriaMillis > 0 && (callerNanos == 0 || isShorterThanCallerTimeout(armeriaMillis));
        if (serverLimitIsFirst && !chainHasTimeout) {
            return;
        }
        if (serverLimitIsFirst) {
            liftedMillis = armeriaMillis;
        }
        if (callerNanos > 0) {
            ctx.setRequestTimeoutMillis(TimeoutMode.SET_FROM_START, callerMillis + GRACE_MILLIS);
        } else if (serverLimitIsFirst) {
            ctx.clearRequestTimeout();
        }
    }

    /** Armeria subtracts the time before its timer starts from the caller's timeout, so we allow for that time. */
    private boolean isShorterThanCallerTimeout(long armeriaMillis) {
        long slackMillis =
                armeriaMillis == ctx.config().requestTimeoutMillis() ? 0 : NANOSECONDS.toMillis(elapsedNanos()) + 1;
        return armeriaMillis + slackMillis < NANOSECONDS.toMillis(callerNanos);
    }

    long elapsedNanos() {
        return System.nanoTime() - ctx.log().partial().requestStartTimeNanos();
    }

    /** Restores a lifted timeout to limit how long the caller takes to read, since the chain's timeout has ended. */
    void onChainClosed() {
        if (liftedMillis > 0) {
            ctx.setRequestTimeoutMillis(TimeoutMode.SET_FROM_NOW, liftedMillis);
        }
    }
}
