package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.time.CancellableTimer;
import io.grpc.Status;
import java.util.Locale;
import java.util.concurrent.TimeUnit;

/**
 * Enforces the deadline of the call options while no transport does: in a queue, a fallback or a user's function. Its
 * descriptions copy grpc-java's, since programs match them.
 */
final class DeadlineTimer {
    /**
     * A running attempt gets this long to time out by itself, because the transport's status says where the time went.
     */
    private static final long GRACE_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private final ClientExchange<?, ?> exchange;
    private final long timeoutNanos;
    private final CancellableTimer timer = new CancellableTimer();

    DeadlineTimer(ClientExchange<?, ?> exchange) {
        this.exchange = exchange;
        this.timeoutNanos = exchange.deadline() - exchange.environment().now();
    }

    void start() {
        // A context has a timer of its own, and the exchange listens to it.
        boolean inOptions = exchange.options.getDeadline() != null;
        if (timeoutNanos <= 0) {
            expire("ClientCall started after " + (inOptions ? "CallOptions" : "Context") + " deadline was exceeded");
        } else if (inOptions || !usesRealClock()) {
            schedule(timeoutNanos, this::due);
        }
    }

    void stop() {
        timer.cancel();
    }

    private void schedule(long nanos, Runnable task) {
        timer.start(
                exchange.environment(), nanos, () -> exchange.threadContext().run(task));
    }

    private void due() {
        if (exchange.inTransport() && usesRealClock()) {
            schedule(GRACE_NANOS, this::exceeded);
        } else {
            exceeded();
        }
    }

    private boolean usesRealClock() {
        return exchange.environment().deadlineMargin() == 0;
    }

    private void exceeded() {
        expire(String.format(
                Locale.ROOT, "CallOptions deadline exceeded after %.3fs. [in an interceptor]", timeoutNanos / 1e9));
    }

    private void expire(String description) {
        exchange.abort(Status.DEADLINE_EXCEEDED.withDescription(description));
    }
}
