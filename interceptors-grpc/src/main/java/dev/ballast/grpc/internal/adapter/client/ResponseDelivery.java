package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.ReusableMessage;
import dev.ballast.grpc.internal.adapter.exchange.WriteGuard;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Delivers responses to the application's listener, within its flow control and on the executor that it expects. */
final class ResponseDelivery<R> {
    /**
     * An attempt's {@code onClose} in progress: its thread, its call, and the contexts in which its callbacks arrived.
     */
    record Closing(
            Thread thread,
            @Nullable ClientCall<?, ?> inner,
            @Nullable CallContext atHeaders,
            @Nullable CallContext atResponse,
            CallContext atClose) {}

    private static final Logger log = LoggerFactory.getLogger(ResponseDelivery.class);

    private final ClientExchange<?, R> exchange;
    private final ClientCall.Listener<R> listener;
    private boolean headersDelivered;

    /** Set during an attempt's {@code onClose}. The listener may be called directly on that thread. */
    private @Nullable Closing closing;

    // Guarded by this.
    private long demand;
    private boolean forwardsDemand;

    private @Nullable Outcome waitingForDemand;

    private volatile @Nullable ClientCall<?, ?> live;

    ResponseDelivery(ClientExchange<?, R> exchange, ClientCall.Listener<R> listener) {
        this.exchange = exchange;
        this.listener = listener;
    }

    /** The latest attempt's call, once it has started. */
    @Nullable
    ClientCall<?, ?> live() {
        return live;
    }

    /** Makes a started attempt the live one. A stream gets the demand so far, and all further demand. */
    void connect(ClientCall<?, ?> inner) {
        long messages = 2;
        synchronized (this) {
            live = inner;
            if (exchange.method().streamsResponses()) {
                forwardsDemand = true;
                messages = demand;
            }
        }
        if (messages > 0) {
            inner.request((int) Math.min(messages, Integer.MAX_VALUE));
        }
    }

    void request(int messages) {
        ClientCall<?, ?> inner;
        boolean waiting;
        synchronized (this) {
            demand += messages;
            inner = forwardsDemand ? live : null;
            waiting = waitingForDemand != null;
        }
        if (waiting) {
            release();
        } else if (inner != null && messages > 0) {
            inner.request(messages);
        }
    }

    /**
     * Delivers a stream's headers or message. Call it on the attempt's callback thread, inside its {@link WriteGuard}.
     */
    void pass(@Nullable Metadata headers, @Nullable CallContext atHeaders, @Nullable Object message) {
        if (message != null) {
            synchronized (this) {
                demand--;
            }
        }
        try {
            if (atHeaders != null && !headersDelivered) {
                exchange.atCreation.now().replay(atHeaders, () -> deliver(headers, null));
            }
            deliver(headers, message);
        } catch (Throwable e) {
            exchange.abort(listenerThrew(e));
        }
    }

    void ready() {
        try {
            listener.onReady();
        } catch (Throwable e) {
            exchange.abort(listenerThrew(e));
        }
    }

    void inCallback(@Nullable Closing inside) {
        closing = inside;
    }

    /** Closes the listener. If the outcome has a response, that waits until the application has requested it. */
    void finish(Outcome outcome) {
        if (outcome.response() != null && waitsForDemand(outcome)) {
            release();
        } else {
            dispatch(outcome);
        }
    }

    private synchronized boolean waitsForDemand(Outcome outcome) {
        if (demand <= 0) {
            waitingForDemand = outcome;
        }
        return demand <= 0;
    }

    /** Delivers a held outcome once its response has been requested, or delivers the call's cancellation instead. */
    void release() {
        Outcome outcome;
        synchronized (this) {
            outcome = waitingForDemand == null || demand > 0 ? waitingForDemand : exchange.cancellation();
            if (outcome == null) {
                return;
            }
            waitingForDemand = null;
        }
        dispatch(outcome);
    }

    private void dispatch(Outcome outcome) {
        exchange.closed();
        Closing seen = closing;
        boolean inCallback = seen != null && seen.thread() == Thread.currentThread();
        Closing from = inCallback
                ? Objects.requireNonNull(seen)
                : new Closing(Thread.currentThread(), live, null, null, exchange.threadContext());
        // With a hedge, the attempt that answered need not be the latest.
        live = from.inner();
        Runnable close = () -> from.atClose().run(() -> close(outcome, from));
        if (exchange.options.getExecutor() == null && inCallback) {
            close.run();
        } else {
            execute(close);
        }
    }

    /**
     * Runs a callback on the call's executor, since a blocking stub wakes only for that, or else on a shared thread. It
     * never runs inline: a listener that starts its next call in onClose would overflow the stack on repeated refusals.
     */
    void execute(Runnable callback) {
        Executor own = exchange.options.getExecutor();
        try {
            if (own != null) {
                own.execute(callback);
                return;
            }
        } catch (RuntimeException | OutOfMemoryError rejected) {
            log.debug("A call's executor rejected a callback", LogText.throwable(rejected));
        }
        exchange.environment().runSoon(callback);
    }

    private void close(Outcome outcome, Closing from) {
        CallContext now = from.atClose();
        Status status = outcome.status();
        try {
            now.replay(Objects.requireNonNullElse(from.atHeaders(), now), () -> deliver(outcome.headers(), null));
            now.replay(Objects.requireNonNullElse(from.atResponse(), now), () -> deliver(null, outcome.response()));
        } catch (Throwable e) {
            status = listenerThrew(e);
        }
        try {
            listener.onClose(status, Pushback.withoutReplicaMark(outcome.trailers()));
        } catch (Throwable e) {
            log.warn("A listener's onClose threw", LogText.throwable(e));
        }
    }

    private void deliver(@Nullable Metadata headers, @Nullable Object message) {
        if (!headersDelivered && (headers != null || message != null)) {
            headersDelivered = true;
            listener.onHeaders(Outcome.copyOf(headers));
        }
        if (message != null) {
            @SuppressWarnings("unchecked") // The transport parsed it, or its type was checked.
            R response = (R) ReusableMessage.use(message);
            listener.onMessage(response);
        }
    }

    private static Status listenerThrew(Throwable e) {
        return Status.CANCELLED.withDescription("The response listener threw").withCause(e);
    }
}
