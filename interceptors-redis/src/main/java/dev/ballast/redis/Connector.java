package dev.ballast.redis;

import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.api.StatefulConnection;
import io.lettuce.core.api.async.RedisScriptingAsyncCommands;
import java.time.Duration;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.function.Supplier;

/** One connection, which is replaced after any failure: a command that fails or hangs is all that shows a dead peer. */
final class Connector {
    record Open(StatefulConnection<String, String> connection, RedisScriptingAsyncCommands<String, String> commands) {}

    /** After this long without an answer, a connection is given up. Calls have stopped waiting long before. */
    static final Duration PATIENCE = Duration.ofSeconds(5);

    private static final long BETWEEN_ATTEMPTS = TimeUnit.MILLISECONDS.toNanos(500);

    private static final Set<String> CHANNEL_IS_GONE =
            Set.of("Connection closed prematurely", "RedisHandshakeHandler not registered");

    /** With so many, the true cause stays hidden less than once in a million times. */
    private static final int TRIES_FOR_A_CAUSE = 4;

    private final Supplier<Open> open;
    private final Runnable afterClose;

    // Guarded by this object's lock.
    private CompletableFuture<Open> current;
    private long attemptedAt;
    private boolean closed;

    /** {@code open} may block. */
    Connector(Supplier<Open> open, Runnable afterClose) {
        this.open = open;
        this.afterClose = afterClose;
        attemptedAt = System.nanoTime();
        current = attempt(open);
    }

    /** A cold process needs longer for its first command than a call would wait, so that one is sent here. */
    void awaitFirst() {
        try {
            run(redis -> redis.eval("return {}", ScriptOutputType.MULTI))
                    .toCompletableFuture()
                    .get(PATIENCE.toMillis(), TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } catch (ExecutionException | TimeoutException notYet) {
            // The rate limit reports it with the first call.
        }
    }

    <T> CompletionStage<T> run(Function<RedisScriptingAsyncCommands<String, String>, CompletionStage<T>> command) {
        CompletableFuture<Open> used = connection();
        return used.thenCompose(opened -> command.apply(opened.commands())
                .toCompletableFuture()
                .copy()
                .orTimeout(PATIENCE.toMillis(), TimeUnit.MILLISECONDS)
                .whenComplete((reply, error) -> {
                    if (error != null) {
                        drop(used, error);
                    }
                }));
    }

    private synchronized CompletableFuture<Open> connection() {
        boolean lost = current.isCompletedExceptionally()
                || (current.isDone() && !current.join().connection().isOpen());
        if (lost && !closed && System.nanoTime() - attemptedAt > BETWEEN_ATTEMPTS) {
            discard(current);
            attemptedAt = System.nanoTime();
            current = attempt(open);
        }
        return current;
    }

    private static CompletableFuture<Open> attempt(Supplier<Open> open) {
        return CompletableFuture.supplyAsync(() -> openOrSayWhy(open), task -> {
            Thread thread = new Thread(null, task, "ballast-redis-connect", 0, false);
            thread.setDaemon(true);
            thread.start();
        });
    }

    /**
     * When Redis rejects a handshake, Lettuce closes the channel and reports the rejection on two threads. About once in
     * fifty times it then reports only that the channel is gone, which hides a wrong password.
     */
    private static Open openOrSayWhy(Supplier<Open> open) {
        for (int tries = 1; ; tries++) {
            try {
                return open.get();
            } catch (RuntimeException e) {
                // Lettuce wraps the cause once, in "Unable to connect".
                String cause = String.valueOf(
                        Objects.requireNonNullElse(e.getCause(), e).getMessage());
                if (tries == TRIES_FOR_A_CAUSE || !CHANNEL_IS_GONE.contains(cause)) {
                    throw e;
                }
            }
        }
    }

    private void drop(CompletableFuture<Open> used, Throwable why) {
        synchronized (this) {
            if (current != used) {
                return;
            }
            current = CompletableFuture.failedFuture(why);
        }
        discard(used);
    }

    @SuppressWarnings("FutureReturnValueIgnored") // Nothing is left to do for a connection that cannot be closed.
    private static void discard(CompletableFuture<Open> connection) {
        connection.thenAccept(opened -> opened.connection().closeAsync());
    }

    void close() {
        CompletableFuture<Open> last;
        synchronized (this) {
            if (closed) {
                return;
            }
            closed = true;
            last = current;
            current = CompletableFuture.failedFuture(new IllegalStateException("The store is closed"));
        }
        // Not in the background, or a client that is shut down next would close it again and warn of that.
        var unused = last.thenAccept(opened -> opened.connection().close());
        afterClose.run();
    }
}
