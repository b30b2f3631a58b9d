package dev.ballast.armeria.internal.adapter.runtime;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import com.linecorp.armeria.common.util.TimeoutMode;
import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.grpc.internal.adapter.exchange.TimeoutHeader;
import io.grpc.Deadline;
import io.grpc.Metadata;
import org.jspecify.annotations.Nullable;

/**
 * A request's two limits: its caller's deadline, and Armeria's request timeout. Armeria answers CANCELLED when its
 * timer fires, so that timer must not be the first where the caller or a chain has set a limit.
 */
final class RequestTimeout {
    /** How long after the caller's deadline Armeria ends a request whose answer the caller does not read. */
    private static final long GRACE_MILLIS = 1000;

    private final ServiceRequestContext ctx;

    /** Zero for none, which is how Armeria reads a zero too. */
    private final long callersNanos;

    private volatile long liftedMillis;

    RequestTimeout(ServiceRequestContext ctx, Metadata headers) {
        this.ctx = ctx;
        // Armeria has refused a malformed value already, unless it was told to ignore the header.
        this.callersNanos = TimeoutHeader.nanos(headers);
    }

    /** It runs from the request's arrival, not from the end of its wait for a thread. */
    @Nullable
    Deadline callersDeadline() {
        return callersNanos == 0 ? null : Deadline.after(callersNanos - waitedNanos(), NANOSECONDS);
    }

    /** Moves Armeria's timer out of the way. Without {@code timed}, one that is shorter than the caller's stays. */
    void giveWay(boolean timed) {
        long armeriasMillis = ctx.requestTimeoutMillis();
        long callersMillis = NANOSECONDS.toMillis(callersNanos);
        boolean servers = armeriasMillis > 0 && (callersNanos == 0 || isShorterThanTheCallers(armeriasMillis));
        if (servers && !timed) {
            return;
        }
        if (servers) {
            liftedMillis = armeriasMillis;
        }
        if (callersNanos > 0) {
            ctx.setRequestTimeoutMillis(TimeoutMode.SET_FROM_START, callersMillis + GRACE_MILLIS);
        } else if (servers) {
            ctx.clearRequestTimeout();
        }
    }

    /** Armeria takes the time until its timer starts off the caller's, so a little less is still the caller's limit. */
    private boolean isShorterThanTheCallers(long armeriasMillis) {
        long slack =
                armeriasMillis == ctx.config().requestTimeoutMillis() ? 0 : NANOSECONDS.toMillis(waitedNanos()) + 1;
        return armeriasMillis + slack < NANOSECONDS.toMillis(callersNanos);
    }

    long waitedNanos() {
        return System.nanoTime() - ctx.log().partial().requestStartTimeNanos();
    }

    /** The chain's timeout ends with its answer, so Armeria's limits the time that the caller takes to read it. */
    void answered() {
        if (liftedMillis > 0) {
            ctx.setRequestTimeoutMillis(TimeoutMode.SET_FROM_NOW, liftedMillis);
        }
    }
}
