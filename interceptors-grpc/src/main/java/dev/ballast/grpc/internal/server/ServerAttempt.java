package dev.ballast.grpc.internal.server;

import dev.ballast.core.internal.concurrent.Sequencer;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.grpc.internal.call.Ending;
import dev.ballast.grpc.internal.call.Replay;
import io.grpc.Attributes;
import io.grpc.Context;
import io.grpc.ForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One run of the inner interceptors and the handler. To them it is the whole call, with its own headers, context and
 * terminal callback. It extends {@link ForwardingServerCall} because Armeria unwraps calls through that class.
 */
final class ServerAttempt<Q, R> extends ForwardingServerCall<Q, R> implements Waiter {
    enum Event {
        START,
        DEMAND,
        MESSAGE,
        HALF_CLOSE,
        READY,
        COMPLETE,
        CANCEL
    }

    private final ServerExchange<Q, R> exchange;
    private final Call call;
    private final Ending ending;
    private final Context.CancellableContext context;
    private final @Nullable Interrupter interrupter;

    /** Orders the listener's callbacks, and guards the three fields below. */
    private final Sequencer events;

    private ServerCall.@Nullable Listener<Q> listener;
    private boolean requestDelivered;
    private boolean terminated;

    private volatile boolean demanded;
    private volatile boolean closed;
    private volatile boolean aborted;
    private @Nullable Thread starting;
    private @Nullable Metadata heldHeaders;
    private @Nullable Object heldResponse;

    /** {@code events} must be entered; {@link #start} leaves it. */
    ServerAttempt(ServerExchange<Q, R> exchange, Call call, Reply reply, Sequencer events) {
        this.exchange = exchange;
        this.call = call;
        this.events = events;
        this.ending = new Ending(reply);
        this.context = AttemptContext.create(call, exchange.environment());
        this.interrupter = exchange.pipeline().interrupts() ? new Interrupter() : null;
    }

    void start() {
        if (call.await(this)) {
            deliver(Event.START, null);
        }
        events.leave();
    }

    void post(Event event) {
        events.execute(() -> deliver(event, null));
    }

    /** Runs a callback that is not terminal. Only while holding {@link #events}. */
    void deliver(Event event, @Nullable Object message) {
        // Entering comes before the check, so whoever ends the attempt either stops this callback or sees it running.
        exchange.handlerEntered();
        if (interrupter != null) {
            interrupter.enter();
        }
        Context previous = context.attach();
        try {
            if (!ending.ended()) {
                invoke(event, message);
            }
        } catch (Throwable e) {
            fail(exchange.pipeline().errors().thrown(e));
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
                    fail(refusal);
                } else {
                    onMessage(filtered);
                }
            }
            case HALF_CLOSE -> listener().onHalfClose();
            case READY -> listener().onReady();
            case COMPLETE, CANCEL -> throw new IllegalArgumentException(event + " is terminal");
        }
    }

    private void startHandler() {
        starting = Thread.currentThread();
        try {
            listener = Objects.requireNonNull(
                    exchange.handler.startCall(this, Outcome.copyOf(call.headers())), "startCall returned null");
        } finally {
            starting = null;
        }
        if (exchange.wasReady() && !ending.ended()) {
            listener.onReady();
        }
        deliverRequest();
    }

    private void deliverRequest() {
        Object request = call.request();
        if (request == null || !demanded || requestDelivered || ending.ended()) {
            return;
        }
        requestDelivered = true;
        onMessage(request);
        if (!ending.ended()) {
            listener().onHalfClose();
        }
    }

    @SuppressWarnings("unchecked") // The transport parsed it, or its type was checked.
    private void onMessage(Object message) {
        listener().onMessage((Q) Replay.use(message));
    }

    private ServerCall.Listener<Q> listener() {
        return Objects.requireNonNull(listener);
    }

    private void fail(Outcome failure) {
        exchange.noticeCancellation(call, failure);
        if (call.resume(this)) {
            cancelled(failure);
        } else {
            exchange.pipeline().errors().swallowed(call, failure);
        }
    }

    @Override
    public void cancelled(Outcome outcome) {
        aborted = true;
        ending.end(outcome, () -> {
            context.cancel(AttemptContext.cause(outcome.status()));
            if (interrupter != null) {
                interrupter.interrupt();
            }
        });
        terminate(Event.CANCEL);
    }

    /** An attempt that closed itself hears how the call ended, or completes when another takes its place. */
    void terminateIfClosed(Event event) {
        if (closed) {
            terminate(event);
        }
    }

    private void terminate(Event event) {
        if (event == Event.CANCEL) {
            aborted = true;
        }
        events.execute(() -> {
            if (terminated) {
                return;
            }
            terminated = true;
            Context previous = context.attach();
            try {
                if (listener != null && event == Event.CANCEL) {
                    listener.onCancel();
                } else if (listener != null) {
                    listener.onComplete();
                }
            } finally {
                context.detach(previous);
                context.cancel(null);
            }
        });
    }

    @Override
    public void request(int messages) {
        if (exchange.method().streamsRequests()) {
            if (!ending.ended()) {
                exchange.transport.request(messages);
            }
        } else if (messages > 0 && !demanded) {
            demanded = true;
            if (starting != Thread.currentThread()) {
                post(Event.DEMAND);
            }
        }
    }

    @Override
    public void sendHeaders(Metadata headers) {
        if (!exchange.method().streams() || exchange.pipeline().holdsHeaders()) {
            heldHeaders = headers;
        } else {
            write(() -> exchange.send(headers, null));
        }
    }

    @Override
    public void sendMessage(R message) {
        if (exchange.method().streamsResponses()) {
            stream(message);
        } else if (heldResponse == null) {
            heldResponse = Replay.keep(message);
        } else {
            fail(Outcome.of(Status.INTERNAL.withDescription("Too many responses"), Outcome.Origin.ANSWER));
        }
    }

    private void stream(R message) {
        if (ending.ended()) {
            return;
        }
        Object filtered = call.filterResponse(message);
        if (filtered instanceof Outcome failure) {
            fail(failure);
            return;
        }
        write(() -> {
            exchange.commit();
            exchange.send(heldHeaders, filtered);
        });
    }

    @Override
    public void setCompression(String compressor) {
        write(() -> exchange.transport.setCompression(compressor));
    }

    @Override
    public void setMessageCompression(boolean enabled) {
        write(() -> exchange.transport.setMessageCompression(enabled));
    }

    /** A write after the attempt's end is dropped. Detached work has no caller to write to. */
    private void write(Runnable write) {
        if (!call.detached()) {
            ending.write(write);
        }
    }

    @Override
    public void close(Status status, Metadata trailers) {
        Outcome outcome = outcomeOf(status, trailers);
        if (!outcome.isOk()) {
            exchange.noticeCancellation(call, outcome);
        }
        if (!call.resume(this)) {
            exchange.pipeline().errors().swallowed(call, outcome);
            return;
        }
        closed = true;
        ending.end(outcome);
        Event terminal = call.detached() ? Event.COMPLETE : exchange.terminal();
        if (terminal != null) {
            terminate(terminal);
        }
    }

    private Outcome outcomeOf(Status status, Metadata trailers) {
        if (!status.isOk()) {
            return exchange.pipeline()
                    .errors()
                    .closed(new Outcome(status, Outcome.Origin.ANSWER, heldHeaders, null, trailers, null));
        }
        if (!exchange.method().streamsResponses() && heldResponse == null) {
            return Outcome.of(Status.INTERNAL.withDescription("Completed without a response"), Outcome.Origin.ANSWER);
        }
        return new Outcome(status, Outcome.Origin.ANSWER, heldHeaders, heldResponse, trailers, null);
    }

    @Override
    public boolean isReady() {
        return !ending.ended() && (!exchange.method().streamsResponses() || exchange.transport.isReady());
    }

    @Override
    public boolean isCancelled() {
        return aborted || (context.isCancelled() && !closed);
    }

    @Override
    public Attributes getAttributes() {
        return super.getAttributes().toBuilder()
                .set(ServerAdapter.APPLIED, exchange.applied)
                .build();
    }

    @Override
    public MethodDescriptor<Q, R> getMethodDescriptor() {
        return exchange.transport.getMethodDescriptor();
    }

    @Override
    protected ServerCall<Q, R> delegate() {
        return exchange.transport;
    }
}
