package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.ReusableMessage;
import io.grpc.Context;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs the listener of one attempt's inner interceptors and handler, as grpc-java would: one callback at a time, in a
 * cancellable context, and with exactly one {@code onComplete} or {@code onCancel} at the end.
 */
final class HandlerCallbacks<Q, R> {
    enum Event {
        START,
        DEMAND,
        MESSAGE,
        HALF_CLOSE,
        READY,
        CUSTOM,
        COMPLETE,
        CANCEL
    }

    private static final Logger log = LoggerFactory.getLogger(HandlerCallbacks.class);

    private final ServerExchange<Q, R> exchange;
    private final Call call;
    private final ServerAttempt<Q, R> attempt;
    private final CallContext threadContext;
    private final AttemptContext contexts;
    private final @Nullable Interrupter interrupter;
    private volatile boolean demanded;
    private @Nullable Thread starting;

    /** Orders the callbacks, and guards the fields below. */
    private final Sequencer events;

    private ServerCall.@Nullable Listener<Q> listener;
    private boolean requestDelivered;
    private boolean terminated;

    HandlerCallbacks(ServerExchange<Q, R> exchange, Call call, ServerAttempt<Q, R> attempt, Sequencer events) {
        this.exchange = exchange;
        this.call = call;
        this.attempt = attempt;
        this.events = events;
        this.threadContext = CallContext.of(call);
        this.contexts = new AttemptContext(call, threadContext, exchange.environment());
        this.interrupter = exchange.pipeline().get(AttemptOption.INTERRUPT_ON_CANCEL) ? new Interrupter() : null;
    }

    /** Runs the callbacks that were queued while the attempt was starting. */
    void started() {
        events.leave();
    }

    /**
     * Called when the handler asks for its single request. If that is after {@code startCall}, a shared thread delivers
     * it.
     */
    void demand() {
        if (!demanded) {
            demanded = true;
            if (starting != Thread.currentThread()) {
                postToSharedThread(Event.DEMAND, null);
            }
        }
    }

    /** Runs a callback on a shared thread, because the current thread may belong to another call. */
    void postToSharedThread(Event event, @Nullable Object argument) {
        Runnable callback = () -> threadContext.run(() -> deliver(event, argument));
        try {
            exchange.environment().executor().execute(() -> events.execute(callback));
        } catch (RuntimeException | OutOfMemoryError noThread) {
            attempt.fail(exchange.pipeline().errors().internal(noThread));
        }
    }

    /** Tells a handler that may be running to stop. */
    void stop(Status why) {
        contexts.cancel(AttemptContext.cause(why));
        if (interrupter != null) {
            interrupter.interrupt();
        }
    }

    boolean contextCancelled() {
        return contexts.first().cancellationCause() != null;
    }

    /** Passes on a callback from the transport. If another is running, it is queued with this thread's context. */
    void post(Event event, @Nullable Object argument) {
        exchange.inSequence(events, () -> deliver(event, argument));
    }

    /** Runs a callback other than the terminal one. The caller must have entered {@link #events}. */
    void deliver(Event event, @Nullable Object message) {
        // Count the handler before the check below, so whoever ends the attempt either prevents it or sees it running.
        exchange.handlerEntered();
        if (interrupter != null) {
            interrupter.enter();
        }
        boolean delayed = event == Event.START || event == Event.DEMAND || call.detached();
        Context context = delayed ? contexts.first() : contexts.of(Context.current());
        Context previous = context.attach();
        try {
            if (!terminated && !attempt.ended()) {
                invoke(event, message);
            }
        } catch (Throwable e) {
            attempt.fail(exchange.pipeline().errors().thrown(e));
        } finally {
            context.detach(previous);
            if (interrupter != null) {
                interrupter.exit();
            }
            exchange.handlerReturned();
        }
    }

    private void invoke(Event event, @Nullable Object message) {
        switch (event) {
            case START -> startHandler();
            case DEMAND -> deliverRequest();
            case MESSAGE -> {
                Object filtered = call.filterRequest(Objects.requireNonNull(message));
                if (filtered instanceof Outcome refusal) {
                    attempt.fail(refusal);
                } else {
                    threadContext.inward(() -> onMessage(filtered));
                }
            }
            case HALF_CLOSE -> threadContext.inward(listener()::onHalfClose);
            case READY -> threadContext.inward(listener()::onReady);
            case CUSTOM -> threadContext.inward(() -> listener().onEvent(Objects.requireNonNull(message)));
            case COMPLETE, CANCEL -> throw new IllegalArgumentException(event + " is terminal");
        }
    }

    private void startHandler() {
        starting = Thread.currentThread();
        try {
            replay(exchange.atStart(), this::startCall);
        } finally {
            starting = null;
        }
        CallContext atReady = exchange.atReady();
        if (atReady != null && !attempt.ended()) {
            replay(atReady, listener()::onReady);
        }
        CustomEvents early = exchange.attemptStarted();
        if (early != null) {
            early.handOver((event, original) -> {
                if (!attempt.ended()) {
                    replay(original, () -> listener().onEvent(event));
                }
            });
        }
        deliverRequest();
    }

    private void startCall() {
        listener = Objects.requireNonNull(
                exchange.handler.startCall(attempt, Outcome.copyOf(call.headers())), "startCall returned null");
    }

    /** Runs a delayed callback in the context that it originally arrived in. */
    @SuppressWarnings("ReferenceEquality")
    private void replay(CallContext original, Runnable callback) {
        if (original == threadContext) {
            callback.run();
        } else {
            threadContext.replay(original, contexts.of(original.context()), callback);
        }
    }

    private void deliverRequest() {
        Object request = call.request();
        if (request == null || !demanded || requestDelivered || attempt.ended()) {
            return;
        }
        requestDelivered = true;
        replay(exchange.atRequest(), () -> onMessage(request));
        if (!attempt.ended()) {
            replay(exchange.atHalfClose(), listener()::onHalfClose);
        }
    }

    @SuppressWarnings("unchecked") // The transport parsed it, or its type was checked.
    private void onMessage(Object message) {
        listener().onMessage((Q) ReusableMessage.use(message));
    }

    private ServerCall.Listener<Q> listener() {
        return Objects.requireNonNull(listener);
    }

    /** Delivers the terminal callback, at most once. Called inside the transport's own terminal callback. */
    void terminate(Event event) {
        exchange.inSequence(events, () -> deliverTerminal(event, contexts.of(Context.current())));
    }

    /** Delivers the terminal callback outside the transport's own, in the given context or else the attempt's. */
    void terminate(Event event, @Nullable CallContext original) {
        CallContext state = original != null ? original : threadContext;
        events.execute(() -> state.run(() -> deliverTerminal(event, contexts.of(state.origin()))));
    }

    private void deliverTerminal(Event event, Context context) {
        if (terminated) {
            return;
        }
        terminated = true;
        Context previous = context.attach();
        try {
            if (listener != null && event == Event.CANCEL) {
                threadContext.inward(listener::onCancel);
            } else if (listener != null) {
                threadContext.inward(listener::onComplete);
            }
        } catch (Throwable e) {
            log.error("A handler's terminal callback threw", LogText.throwable(e));
        } finally {
            context.detach(previous);
            contexts.cancel(null);
        }
    }
}
