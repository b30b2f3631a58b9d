package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.time.CancellableTimer;
import io.grpc.Status;
import java.util.Locale;
import java.util.concurrent.TimeUnit;

/**
 * Enforces the deadline in a caller's call options where the transport does not: in a queue, a fallback or a user's
 * function. It uses grpc-java's words, since programs match them.
 */
final class DeadlineWatch {
    /** A running attempt gets this long to end by itself, because its status says where the time went. */
    private static final long GRACE = TimeUnit.MILLISECONDS.toNanos(100);

    private final ClientExchange<?, ?> exchange;
    private final long allowed;
    private final CancellableTimer timer = new CancellableTimer();

    DeadlineWatch(ClientExchange<?, ?> exchange) {
        this.exchange = exchange;
        this.allowed = exchange.deadline() - exchange.environment().now();
    }

    void start() {
        // A context has a timer of its own, and the exchange listens to it.
        boolean inOptions = exchange.options.getDeadline() != null;
        if (allowed <= 0) {
            expire("ClientCall started after " + (inOptions ? "CallOptions" : "Context") + " deadline was exceeded");
        } else if (inOptions || !grpcKeepsTime()) {
            schedule(allowed, this::due);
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
        if (exchange.inTransport() && grpcKeepsTime()) {
            schedule(GRACE, this::exceeded);
        } else {
            exceeded();
        }
    }

    /** False under a test's clock. */
    private boolean grpcKeepsTime() {
        return exchange.environment().deadlineMargin() == 0;
    }

    private void exceeded() {
        expire(String.format(
                Locale.ROOT, "CallOptions deadline exceeded after %.3fs. [in an interceptor]", allowed / 1e9));
    }

    private void expire(String description) {
        exchange.abort(Status.DEADLINE_EXCEEDED.withDescription(description));
    }
}
