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
 * One connection to one node. It is replaced after any failure, since a command that fails or hangs is all that shows a
 * dead peer. One attempt to connect is under way at a time.
 */
final class Connector {
    /** Starts to connect, and must not block. */
    interface Dial extends Supplier<CompletableFuture<? extends StatefulConnection<String, String>>> {}

    /** Sends a command. It may be applied twice. */
    interface Request<T> extends Function<StatefulConnection<String, String>, CompletionStage<T>> {}

    /** After this long without an answer, a connection or an attempt is given up. Calls have stopped waiting long before. */
    static final Duration PATIENCE = Duration.ofSeconds(5);

    /** Keeps a fleet from flooding a Redis that is in trouble with new connections. */
    static final Duration BETWEEN_ATTEMPTS = Duration.ofMillis(500);

    private static final Set<String> CHANNEL_IS_GONE =
            Set.of("Connection closed prematurely", "RedisHandshakeHandler not registered");

    /** With so many, the true cause stays hidden less than once in a million times. */
    private static final int TRIES_FOR_A_CAUSE = 4;

    private final Dial dial;
    private final Runnable afterHangUp;

    // Guarded by this object's lock.
    private @Nullable Session current;
    private boolean closed;

    /** {@code afterHangUp} runs when the peer has closed a connection that had lasted. */
    Connector(Dial dial, Runnable afterHangUp) {
        this.dial = dial;
        this.afterHangUp = afterHangUp;
    }

    /**
     * Sends the request again if the peer closes the connection without an answer, as it does with one that has been
     * idle. Should the first have been counted, its permits are lost either way.
     */
    <T> CompletableFuture<T> run(Request<T> request) {
        Session first = session();
        return first.run(request)
                .exceptionallyCompose(
                        error -> first.hungUp ? session().run(request) : CompletableFuture.failedFuture(error));
    }

    /** Starts to connect, unless there is a connection. */
    void connectAhead() {
        var unused = session();
    }

    private synchronized Session session() {
        Session known = current;
        if (known != null && (closed || !known.isToBeReplaced())) {
            return known;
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

    /** Completes when the connection is closed. One that is still being opened is closed when it comes. */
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

    /** One attempt to connect, and the life of its connection. */
    @SuppressWarnings("FutureReturnValueIgnored") // Each outcome reaches the requests through the connection's future.
    private final class Session implements RedisConnectionStateListener {
        private final long startedAt = System.nanoTime();
        private final CompletableFuture<StatefulConnection<String, String>> connection = new CompletableFuture<
                        StatefulConnection<String, String>>()
                .orTimeout(PATIENCE.toMillis(), TimeUnit.MILLISECONDS);

        private volatile @Nullable Throwable endedBy;
        private volatile boolean hungUp;

        private boolean hasLasted() {
            return System.nanoTime() - startedAt > BETWEEN_ATTEMPTS.toNanos();
        }

        boolean isToBeReplaced() {
            return hungUp || ((endedBy != null || connection.isCompletedExceptionally()) && hasLasted());
        }

        /**
         * When Redis rejects a handshake, Lettuce closes the channel and reports the rejection on two threads. About once
         * in fifty times it then reports only that the channel is gone, which hides a wrong password.
         */
        void open(int tries) {
            dial.get().whenComplete((opened, error) -> {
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
                if (tries < TRIES_FOR_A_CAUSE && CHANNEL_IS_GONE.contains(cause) && !connection.isDone()) {
                    open(tries + 1);
                } else {
                    connection.completeExceptionally(failure);
                }
            });
        }

        <T> CompletableFuture<T> run(Request<T> request) {
            Throwable why = endedBy;
            if (why != null) {
                return CompletableFuture.failedFuture(why);
            }
            return connection.thenCompose(opened -> request.apply(opened)
                    .toCompletableFuture()
                    .copy()
                    .orTimeout(PATIENCE.toMillis(), TimeUnit.MILLISECONDS)
                    .whenComplete((reply, error) -> {
                        if (error != null) {
                            failed(unwrap(error));
                        }
                    }));
        }

        private void failed(Throwable error) {
            if (Redirect.of(error) == null) {
                boolean refusedOrLate = error instanceof RedisCommandExecutionException
                        || error instanceof RedisCommandTimeoutException
                        || error instanceof TimeoutException;
                end(error, !refusedOrLate);
            }
        }

        /** Connects again at once, since a handshake can take longer than the next call would wait. */
        @Override
        public void onRedisDisconnected(RedisChannelHandler<?, ?> handler) {
            if (!handler.isClosed()) {
                end(new IllegalStateException("Redis has closed the connection"), true);
                if (hungUp && hasLasted()) {
                    connectAhead();
                    afterHangUp.run();
                }
            }
        }

        CompletableFuture<Void> end(Throwable why, boolean replaceAtOnce) {
            synchronized (this) {
                if (endedBy != null) {
                    return CompletableFuture.completedFuture(null);
                }
                hungUp = replaceAtOnce;
                endedBy = why;
            }
            connection.completeExceptionally(why);
            // A client that was shut down has closed its connections, and Lettuce warns of a second close.
            return connection
                    .thenCompose(opened -> opened instanceof RedisChannelHandler<?, ?> handler && handler.isClosed()
                            ? CompletableFuture.completedFuture(null)
                            : opened.closeAsync())
                    .exceptionally(neverOpened -> null);
        }
    }
}
