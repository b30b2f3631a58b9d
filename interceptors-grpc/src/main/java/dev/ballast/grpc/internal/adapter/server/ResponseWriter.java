package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.ResponseCompression;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.internal.adapter.exchange.ReusableMessage;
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

/** Writes a server's response to the transport: headers, messages and the final status. */
final class ResponseWriter<R> {
    /** How long to wait for {@code isCancelled} to turn true after the transport has cancelled the context. */
    private static final long CANCEL_FLAG_DELAY_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

    private static final Logger log = LoggerFactory.getLogger(ResponseWriter.class);

    private final ServerExchange<?, R> exchange;
    private final ServerCall<?, R> transport;
    private final @Nullable RuntimeCall runtime;
    private boolean headersSent;

    ResponseWriter(ServerExchange<?, R> exchange, ServerCall<?, R> transport, @Nullable RuntimeCall runtime) {
        this.exchange = exchange;
        this.transport = transport;
        this.runtime = runtime;
    }

    /** Not thread-safe. Call it only inside an attempt's {@link WriteGuard}, or with the final outcome. */
    void send(@Nullable Metadata headers, @Nullable Object message) {
        if (!headersSent && (headers != null || message != null)) {
            headersSent = true;
            transport.sendHeaders(Outcome.copyOf(headers));
        }
        if (message != null) {
            @SuppressWarnings("unchecked") // The handler sent it, or its type was checked.
            R response = (R) ReusableMessage.use(message);
            transport.sendMessage(response);
        }
    }

    void finish(Outcome outcome) {
        if (exchange.terminal() != null) {
            return;
        }
        Throwable cancellation = outcome.isOk() ? null : exchange.contextCancellation();
        if (cancellation == null || cancellation instanceof TimeoutException || runtime != null) {
            respond(outcome);
        } else {
            closeUnlessCancelled(outcome);
        }
    }

    /**
     * Closes a call whose context was cancelled, unless the transport has closed it.
     *
     * <p>If an outer interceptor cancelled the context, the caller still needs a status. If the transport did, as for
     * an oversized or corrupt request, Netty has sent one, and a second would break the connection. Only {@code
     * isCancelled} distinguishes the two. It turns true a moment after the context, and never before {@code startCall}
     * has returned.
     */
    private void closeUnlessCancelled(Outcome outcome) {
        if (transport.isCancelled()) {
            return;
        }
        boolean wasStarted = exchange.hasStarted();
        exchange.environment().schedule(CANCEL_FLAG_DELAY_NANOS, () -> {
            if (!wasStarted) {
                closeUnlessCancelled(outcome);
            } else if (exchange.terminal() == null && !transport.isCancelled()) {
                exchange.threadContext().run(() -> respond(outcome));
            }
        });
    }

    private void respond(Outcome outcome) {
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
                runtime != null && exchange.pipeline().get(AttemptOption.HIDE_CAUSES) && runtime.exposesCause(status);
        try {
            transport.close(exposed ? status.withCause(null) : status, Outcome.copyOf(trailers));
        } catch (Throwable e) {
            // An outer interceptor has either closed the call already, or thrown in close and left the caller waiting.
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
