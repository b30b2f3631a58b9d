package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.ResponseCompression;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.internal.adapter.exchange.Replay;
import dev.ballast.grpc.internal.adapter.exchange.WriteGuard;
import dev.ballast.grpc.internal.adapter.runtime.RuntimeCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What a server writes to its caller: headers, messages, and the one close. */
final class Answers<R> {
    /** How long the transport is given to tell that it has ended a call itself. */
    private static final long VERDICT_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

    private static final Logger log = LoggerFactory.getLogger(Answers.class);

    private final ServerExchange<?, R> exchange;
    private final ServerCall<?, R> transport;
    private final @Nullable RuntimeCall host;
    private boolean headersSent;

    Answers(ServerExchange<?, R> exchange, ServerCall<?, R> transport, @Nullable RuntimeCall host) {
        this.exchange = exchange;
        this.transport = transport;
        this.host = host;
    }

    /** Only from inside an attempt's {@link WriteGuard}, or with the outcome: so never from two threads. */
    void send(@Nullable Metadata headers, @Nullable Object message) {
        if (!headersSent && (headers != null || message != null)) {
            headersSent = true;
            transport.sendHeaders(Outcome.copyOf(headers));
        }
        if (message != null) {
            @SuppressWarnings("unchecked") // The handler sent it, or its type was checked.
            R response = (R) Replay.use(message);
            transport.sendMessage(response);
        }
    }

    void finish(Outcome outcome) {
        if (exchange.terminal() != null) {
            return;
        }
        Throwable cancellation = outcome.isOk() ? null : exchange.contextCancellation();
        if (cancellation == null || cancellation instanceof TimeoutException || host != null) {
            answer(outcome);
        } else {
            answerUnlessEnded(outcome);
        }
    }

    /**
     * Whoever cancelled the context may be an outer interceptor, or the transport. Netty then sends a status of its own, as
     * for an oversized or corrupt request, and a second one breaks the connection. Only {@code isCancelled} tells the two
     * apart, and it turns true a moment after the context, and never before the call has started.
     */
    private void answerUnlessEnded(Outcome outcome) {
        if (transport.isCancelled()) {
            return;
        }
        boolean wasStarted = exchange.hasStarted();
        exchange.environment().schedule(VERDICT_NANOS, () -> {
            if (!wasStarted) {
                answerUnlessEnded(outcome);
            } else if (exchange.terminal() == null && !transport.isCancelled()) {
                exchange.threadContext().run(() -> answer(outcome));
            }
        });
    }

    private void answer(Outcome outcome) {
        try {
            compress(outcome.compression());
            send(outcome.headers(), outcome.response());
        } catch (Throwable e) {
            Outcome failure = exchange.pipeline().errors().thrown(e);
            exchange.pipeline().errors().swallowed(exchange, failure);
            close(failure.status(), failure.trailers());
            return;
        }
        close(outcome.status(), outcome.trailers());
    }

    private void compress(ResponseCompression wanted) {
        if (wanted.compressor() != null) {
            transport.setCompression(wanted.compressor());
        }
        if (wanted.enabled() != null) {
            transport.setMessageCompression(wanted.enabled());
        }
    }

    private void close(Status status, @Nullable Metadata trailers) {
        boolean exposed =
                host != null && exchange.pipeline().get(AttemptOption.PRIVATE_CAUSES) && host.exposesCause(status);
        try {
            transport.close(exposed ? status.withCause(null) : status, Outcome.copyOf(trailers));
        } catch (Throwable e) {
            // Either an outer interceptor has closed the call, or one threw instead of closing it and the caller waits.
            log.debug("Closing a call of {} threw", LogText.of(exchange.method().name()), LogText.throwable(e));
            closeAfterThrow();
        }
    }

    private void closeAfterThrow() {
        try {
            transport.close(Status.INTERNAL.withDescription("Internal error"), new Metadata());
        } catch (Throwable again) {
            log.trace("The call was closed already", LogText.throwable(again));
        }
    }
}
