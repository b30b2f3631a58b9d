package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.Replay;
import io.grpc.Context;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The callbacks of one attempt's inner interceptors and handler: one at a time, in a context of their own, and with
 * one terminal callback at the end.
 */
final class HandlerRun<Q, R> {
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

    private static final Logger log = LoggerFactory.getLogger(HandlerRun.class);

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

    HandlerRun(ServerExchange<Q, R> exchange, Call call, ServerAttempt<Q, R> attempt, Sequencer events) {
        this.exchange = exchange;
        this.call = call;
        this.attempt = attempt;
        this.events = events;
        this.threadContext = CallContext.of(call);
        this.contexts = new AttemptContext(call, threadContext, exchange.environment());
        this.interrupter = exchange.pipeline().get(AttemptOption.INTERRUPTS) ? new Interrupter() : null;
    }

    /** Lets the callbacks run that came while the attempt was starting. */
    void started() {
        events.leave();
    }

    /** The handler asks for its one request. */
    void demand() {
        if (!demanded) {
            demanded = true;
            if (starting != Thread.currentThread()) {
                postElsewhere(Event.DEMAND, null);
            }
        }
    }

    /** Runs a callback that no transport brings. The thread that has caused it may be at work for another call. */
    void postElsewhere(Event event, @Nullable Object argument) {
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

    /** Passes a callback of the transport on: here if no other is running, else later, with what this thread has now. */
    void post(Event event, @Nullable Object argument) {
        exchange.inTurn(events, () -> deliver(event, argument));
    }

    /** Runs a callback that is not terminal. Only while holding {@link #events}. */
    void deliver(Event event, @Nullable Object message) {
        // Entering comes before the check, so whoever ends the attempt either stops this callback or sees it running.
        exchange.handlerEntered();
        if (interrupter != null) {
            interrupter.enter();
        }
        boolean heldBack = event == Event.START || event == Event.DEMAND || call.detached();
        Context context = heldBack ? contexts.first() : contexts.of(Context.current());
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
            early.handOver((event, then) -> {
                if (!attempt.ended()) {
                    replay(then, () -> listener().onEvent(event));
                }
            });
        }
        deliverRequest();
    }

    private void startCall() {
        listener = Objects.requireNonNull(
                exchange.handler.startCall(attempt, Outcome.copyOf(call.headers())), "startCall returned null");
    }

    /** Runs a callback that the chain has held back, with the context and thread state that it came with. */
    @SuppressWarnings("ReferenceEquality")
    private void replay(CallContext then, Runnable callback) {
        if (then == threadContext) {
            callback.run();
        } else {
            threadContext.replay(then, contexts.of(then.context()), callback);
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
        listener().onMessage((Q) Replay.use(message));
    }

    private ServerCall.Listener<Q> listener() {
        return Objects.requireNonNull(listener);
    }

    /** Gives the listener its terminal callback, unless it has had one. Called inside the transport's own. */
    void terminate(Event event) {
        exchange.inTurn(events, () -> deliverTerminal(event, contexts.of(Context.current())));
    }

    /** As {@link #terminate}, where no callback of the transport stands for it, or that has passed. */
    void terminate(Event event, @Nullable CallContext then) {
        CallContext state = then != null ? then : threadContext;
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
