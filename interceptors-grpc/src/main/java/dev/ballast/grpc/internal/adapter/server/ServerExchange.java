package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.internal.adapter.exchange.Applied;
import dev.ballast.grpc.internal.adapter.exchange.CallAmbient;
import dev.ballast.grpc.internal.adapter.exchange.Ending;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import dev.ballast.grpc.internal.adapter.exchange.Replay;
import dev.ballast.grpc.internal.adapter.exchange.Route;
import io.grpc.Attributes;
import io.grpc.Context;
import io.grpc.Grpc;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.Objects;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One server call: it takes the request, starts the attempts, and closes the call with the pipeline's outcome. */
final class ServerExchange<Q, R> extends Exchange {
    private static final Logger log = LoggerFactory.getLogger(ServerExchange.class);
    private static final Outcome GONE =
            Outcome.of(Status.CANCELLED.withDescription("The call was cancelled"), Outcome.Origin.CALLER);

    final ServerCall<Q, R> transport;
    final ServerCallHandler<Q, R> handler;
    final Applied applied;

    /** Streamed requests have one attempt. This holds their events until it starts, and then orders them. */
    private final @Nullable Sequencer stream;

    private volatile @Nullable ServerAttempt<Q, R> current;
    private volatile boolean wasReady;
    private volatile HandlerRun.@Nullable Event terminal;
    private volatile boolean answered;
    private volatile boolean callerGone;
    private boolean headersSent;

    ServerExchange(
            Route route,
            Applied applied,
            ServerCall<Q, R> transport,
            Metadata headers,
            CallAmbient ambient,
            ServerCallHandler<Q, R> handler) {
        super(route, headers, ambient, ambient.context().getDeadline());
        this.applied = applied;
        this.transport = transport;
        this.handler = handler;
        this.stream = route.method().streamsRequests() ? Sequencer.entered() : null;
    }

    void start() {
        if (deadline() != NO_DEADLINE && deadline() <= environment().now()) {
            expire();
        }
        enter();
        if (stream == null && !answered) {
            // Two, so that a second request is seen and refused.
            transport.request(2);
        }
    }

    void received(Object message) {
        if (answered) {
            return;
        }
        if (stream != null) {
            Object kept = Replay.keep(message);
            stream.execute(() -> started().run.deliver(HandlerRun.Event.MESSAGE, kept));
        } else if (!offerRequest(message)) {
            abort(Status.INTERNAL.withDescription("Too many requests"));
        }
    }

    void halfClosed() {
        if (stream != null) {
            stream.execute(() -> started().run.deliver(HandlerRun.Event.HALF_CLOSE, null));
            return;
        }
        refreshAmbient();
        if (!completeRequest()) {
            abort(Status.INTERNAL.withDescription("Half-closed without a request"));
        }
    }

    void ready() {
        wasReady = true;
        ServerAttempt<Q, R> attempt = current;
        if (attempt != null) {
            attempt.run.post(HandlerRun.Event.READY);
        }
    }

    void terminated(HandlerRun.Event event) {
        terminal = event;
        if (!answered) {
            abortIfContextCancelled();
            cancel(GONE);
        }
        ServerAttempt<Q, R> attempt = current;
        if (attempt != null) {
            attempt.terminateIfClosed(event);
        }
    }

    boolean wasReady() {
        return wasReady;
    }

    HandlerRun.@Nullable Event terminal() {
        return terminal;
    }

    private ServerAttempt<Q, R> started() {
        return Objects.requireNonNull(current);
    }

    @Override
    public void attempt(Call call, Reply reply) {
        if (callerGone) {
            abortIfContextCancelled();
        }
        ServerAttempt<Q, R> previous = current;
        ServerAttempt<Q, R> attempt =
                new ServerAttempt<>(this, call, reply, stream == null ? Sequencer.entered() : stream);
        current = attempt;
        if (previous != null) {
            previous.terminateIfClosed(HandlerRun.Event.COMPLETE);
        }
        attempt.start();
    }

    @Override
    public void cancelled(Context context) {
        // The context is cancelled after every call, however it ended.
        if (!answered) {
            // This may be an event loop, and a handler's onCancel is allowed to block.
            callerGone = true;
            environment().runSoon(this::abortIfContextCancelled);
        }
    }

    @Override
    public void abort(Status status) {
        cancel(Outcome.of(status.withCause(null), Outcome.Origin.CALLER));
    }

    @Override
    public Attributes attributes() {
        return transport.getAttributes();
    }

    @Override
    public @Nullable String authority() {
        return transport.getAuthority();
    }

    @Override
    public @Nullable Object credentials() {
        SSLSession session = attributes().get(Grpc.TRANSPORT_ATTR_SSL_SESSION);
        try {
            return session == null ? null : session.getPeerCertificates()[0];
        } catch (SSLPeerUnverifiedException anonymous) {
            return null;
        }
    }

    /** Only from inside an attempt's {@link Ending}, or with the outcome: so never from two threads. */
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

    @Override
    public void accept(Outcome outcome) {
        answered = true;
        if (terminal != null || (!outcome.isOk() && endedByTransport())) {
            return;
        }
        try {
            send(outcome.headers(), outcome.response());
        } catch (Throwable e) {
            Outcome failure = pipeline().errors().thrown(e);
            pipeline().errors().swallowed(this, failure);
            close(failure.status().withCause(null), failure.trailers());
            return;
        }
        close(outcome.status(), outcome.trailers());
    }

    /**
     * Netty may be sending a status of its own, as for an oversized request, and a second one breaks the connection.
     * The context's cause tells of this; {@code isCancelled} turns true only after this call's listener has run.
     */
    private boolean endedByTransport() {
        return contextCancellation() instanceof StatusRuntimeException cause
                && "RPC cancelled".equals(cause.getStatus().getDescription());
    }

    private void close(Status status, @Nullable Metadata trailers) {
        try {
            transport.close(status, Outcome.copyOf(trailers));
        } catch (Throwable e) {
            // Either an outer interceptor has closed the call, or one threw instead of closing it and the caller waits.
            log.debug("Closing a call of {} threw", LogText.of(method().name()), LogText.throwable(e));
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
