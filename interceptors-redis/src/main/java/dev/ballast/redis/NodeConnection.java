package dev.ballast.redis;

import io.lettuce.core.RedisChannelHandler;
import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisCommandTimeoutException;
import io.lettuce.core.RedisConnectionStateListener;
import io.lettuce.core.api.StatefulConnection;
import java.time.Duration;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A connection to one Redis node that reconnects on demand. It reconnects after any failure except a cluster redirect,
 * since a failed or hanging command is the only sign of a dead peer. One connection attempt runs at a time.
 */
final class NodeConnection {
    /** Starts a connection attempt. It must not block. */
    interface Dialer extends Supplier<CompletableFuture<? extends StatefulConnection<String, String>>> {}

    /** Sends a command on the given connection. It is called a second time if the first connection is lost. */
    interface Request<T> extends Function<StatefulConnection<String, String>, CompletionStage<T>> {}

    /** The time limit of a command or a connection attempt. gRPC calls stop waiting for either much earlier. */
    static final Duration TIMEOUT = Duration.ofSeconds(5);

    /** Spaces attempts after a failure other than a disconnect, so that a fleet does not flood a struggling Redis. */
    static final Duration RETRY_INTERVAL = Duration.ofMillis(500);

    private static final Set<String> CHANNEL_CLOSED_MESSAGES =
            Set.of("Connection closed prematurely", "RedisHandshakeHandler not registered");

    /** With this many attempts, the race in {@link Session#open} hides the real error less than once in a million. */
    private static final int MAX_HANDSHAKE_ATTEMPTS = 4;

    private final Dialer dialer;
    private final Runnable onDisconnect;

    // Guarded by this object's lock.
    private @Nullable Session current;
    private boolean closed;

    /** {@code onDisconnect} runs when the peer closes a connection that is older than {@link #RETRY_INTERVAL}. */
    NodeConnection(Dialer dialer, Runnable onDisconnect) {
        this.dialer = dialer;
        this.onDisconnect = onDisconnect;
    }

    /**
     * Sends a request, and resends it once if the peer closes the connection without replying, as it does with idle
     * ones. If Redis did run the first request, the permits that it granted are lost whether or not we resend.
     */
    <T> CompletableFuture<T> run(Request<T> request) {
        Session first = session();
        return first.run(request)
                .exceptionallyCompose(
                        error -> first.disconnected ? session().run(request) : CompletableFuture.failedFuture(error));
    }

    /** Starts to connect, unless there is a connection. */
    void preconnect() {
        var unused = session();
    }

    private synchronized Session session() {
        Session existing = current;
        if (existing != null && (closed || !existing.needsReplacing())) {
            return existing;
        }
        Session fresh = new Session();
        current = fresh;
        if (closed) {
            fresh.connection.completeExceptionally(new IllegalStateException("The store is closed"));
        } else {
            fresh.open(1);
        }
        return fresh;
    }

    /** Completes when the connection is closed. A connection that is still opening is closed once it opens. */
    CompletableFuture<Void> close() {
        Session last;
        synchronized (this) {
            closed = true;
            last = current;
        }
        return last == null
                ? CompletableFuture.completedFuture(null)
                : last.end(new IllegalStateException("The store is closed"), false);
    }

    static Throwable unwrap(Throwable error) {
        return error instanceof CompletionException && error.getCause() != null ? error.getCause() : error;
    }

    /** One connection attempt, and the lifetime of the resulting connection. */
    @SuppressWarnings("FutureReturnValueIgnored") // Each outcome reaches the requests through the connection's future.
    private final class Session implements RedisConnectionStateListener {
        private final long startedAt = System.nanoTime();
        private final CompletableFuture<StatefulConnection<String, String>> connection = new CompletableFuture<
                        StatefulConnection<String, String>>()
                .orTimeout(TIMEOUT.toMillis(), TimeUnit.MILLISECONDS);

        private volatile @Nullable Throwable endCause;
        private volatile boolean disconnected;

        private boolean retryIntervalElapsed() {
            return System.nanoTime() - startedAt > RETRY_INTERVAL.toNanos();
        }

        boolean needsReplacing() {
            return disconnected
                    || ((endCause != null || connection.isCompletedExceptionally()) && retryIntervalElapsed());
        }

        /**
         * When Redis rejects a handshake, Lettuce closes the channel and reports the rejection on two racing threads.
         * About once in fifty times it reports only the closed channel, which hides a wrong password, so we try again.
         */
        void open(int attempt) {
            dialer.get().whenComplete((opened, error) -> {
                if (error == null) {
                    opened.addListener(this);
                    if (!connection.complete(opened)) {
                        opened.closeAsync();
                    }
                    return;
                }
                // Lettuce wraps the cause once, in "Unable to connect".
                Throwable failure = unwrap(error);
                String cause = String.valueOf(
                        Objects.requireNonNullElse(failure.getCause(), failure).getMessage());
                if (attempt < MAX_HANDSHAKE_ATTEMPTS
                        && CHANNEL_CLOSED_MESSAGES.contains(cause)
                        && !connection.isDone()) {
                    open(attempt + 1);
                } else {
                    connection.completeExceptionally(failure);
                }
            });
        }

        <T> CompletableFuture<T> run(Request<T> request) {
            Throwable cause = endCause;
            if (cause != null) {
                return CompletableFuture.failedFuture(cause);
            }
            return connection.thenCompose(opened -> request.apply(opened)
                    .toCompletableFuture()
                    .copy()
                    .orTimeout(TIMEOUT.toMillis(), TimeUnit.MILLISECONDS)
                    .whenComplete((reply, error) -> {
                        if (error != null) {
                            onCommandFailure(unwrap(error));
                        }
                    }));
        }

        private void onCommandFailure(Throwable error) {
            if (ClusterRedirect.of(error) == null) {
                boolean errorReplyOrTimeout = error instanceof RedisCommandExecutionException
                        || error instanceof RedisCommandTimeoutException
                        || error instanceof TimeoutException;
                end(error, !errorReplyOrTimeout);
            }
        }

        /** Reconnects immediately, since a handshake can take longer than the next call would wait. */
        @Override
        public void onRedisDisconnected(RedisChannelHandler<?, ?> handler) {
            if (!handler.isClosed()) {
                end(new IllegalStateException("Redis has closed the connection"), true);
                if (disconnected && retryIntervalElapsed()) {
                    preconnect();
                    onDisconnect.run();
                }
            }
        }

        CompletableFuture<Void> end(Throwable cause, boolean byDisconnect) {
            synchronized (this) {
                if (endCause != null) {
                    return CompletableFuture.completedFuture(null);
                }
                disconnected = byDisconnect;
                endCause = cause;
            }
            connection.completeExceptionally(cause);
            // A client that was shut down has already closed its connections, and Lettuce warns of a second close.
            return connection
                    .thenCompose(opened -> opened instanceof RedisChannelHandler<?, ?> handler && handler.isClosed()
                            ? CompletableFuture.completedFuture(null)
                            : opened.closeAsync())
                    .exceptionally(neverOpened -> null);
        }
    }
}
