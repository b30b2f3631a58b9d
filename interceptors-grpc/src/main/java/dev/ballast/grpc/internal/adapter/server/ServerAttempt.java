package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.ResponseCompression;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.ReusableMessage;
import dev.ballast.grpc.internal.adapter.exchange.WriteGuard;
import io.grpc.Attributes;
import io.grpc.ForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/**
 * The {@code ServerCall} that the inner interceptors and the handler get for one attempt. It turns their writes into an
 * outcome. It extends {@link ForwardingServerCall} because Armeria unwraps calls through that class.
 */
final class ServerAttempt<Q, R> extends ForwardingServerCall<Q, R> implements Waiter {
    private final ServerExchange<Q, R> exchange;
    private final Call call;
    private final WriteGuard guard;
    final HandlerCallbacks<Q, R> callbacks;
    private volatile boolean closed;
    private volatile boolean aborted;

    /** The transport's terminal callback, if that came before this attempt and so could not reach it. */
    private volatile ServerExchange.@Nullable Terminal missed;

    private ResponseCompression compression = ResponseCompression.UNSET;
    private @Nullable Metadata heldHeaders;
    private @Nullable Object heldResponse;

    /** The caller must have entered {@code events}; {@link #start} leaves it. */
    ServerAttempt(ServerExchange<Q, R> exchange, Call call, Reply reply, Sequencer events) {
        this.exchange = exchange;
        this.call = call;

        this.guard = new WriteGuard(reply);
        this.callbacks = new HandlerCallbacks<>(exchange, call, this, events);
    }

    void start() {
        missed = exchange.terminal();
        if (call.await(this)) {
            callbacks.deliver(HandlerCallbacks.Event.START, null);
        }
        callbacks.started();
    }

    boolean ended() {
        return guard.ended();
    }

    void fail(Outcome failure) {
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
        guard.end(outcome, () -> callbacks.stop(outcome.status()));
        if (call.detached() || !exchange.endsSoon()) {
            callbacks.terminate(HandlerCallbacks.Event.CANCEL, null);
            return;
        }
        // The transport's terminal callback will deliver onCancel on the server's executor, as without the chain.
        deliverMissedTerminal();
    }

    private void deliverMissedTerminal() {
        ServerExchange.Terminal terminal = missed;
        if (terminal != null) {
            callbacks.terminate(terminalEvent(terminal.event()), terminal.threadContext());
        }
    }

    /** Called in the transport's terminal callback. An attempt that has not closed by then gets {@code onCancel}. */
    void callEnded(HandlerCallbacks.Event event) {
        if (call.detached()) {
            return;
        }
        Outcome cancellation = closed ? null : exchange.cancellation();
        if (cancellation != null) {
            // Cancel the context now, with its cause. The cancelling thread may be late, and the callback below sets
            // none.
            callbacks.stop(cancellation.status());
        }
        callbacks.terminate(terminalEvent(closed ? event : HandlerCallbacks.Event.CANCEL));
    }

    /** Ends this attempt's listener when a retry starts. */
    void replaced() {
        if (!call.detached()) {
            callbacks.terminate(terminalEvent(HandlerCallbacks.Event.COMPLETE), null);
        }
    }

    /** Turns COMPLETE into CANCEL if this attempt was aborted, and records a CANCEL for {@link #isCancelled}. */
    private HandlerCallbacks.Event terminalEvent(HandlerCallbacks.Event event) {
        if (event == HandlerCallbacks.Event.CANCEL) {
            aborted = true;
        }
        return aborted ? HandlerCallbacks.Event.CANCEL : event;
    }

    @Override
    public void request(int messages) {
        if (exchange.method().streamsRequests()) {
            if (!guard.ended()) {
                CallContext.of(call).outward(() -> exchange.transport.request(messages));
            }
        } else if (messages > 0) {
            callbacks.demand();
        }
    }

    @Override
    public void sendHeaders(Metadata headers) {
        if (!exchange.method().streams() || exchange.pipeline().get(AttemptOption.HOLD_HEADERS)) {
            heldHeaders = headers;
        } else {
            CallContext.of(call).outward(() -> write(() -> exchange.writer.send(headers, null)));
        }
    }

    @Override
    public void sendMessage(R message) {
        if (exchange.method().streamsResponses()) {
            CallContext.of(call).outward(() -> stream(message));
        } else if (heldResponse == null) {
            heldResponse = ReusableMessage.keep(message);
        } else {
            fail(Outcome.of(Status.INTERNAL.withDescription("Too many responses"), Outcome.Origin.ANSWER));
        }
    }

    private void stream(R message) {
        if (guard.ended()) {
            return;
        }
        Object filtered = call.filterResponse(message);
        if (filtered instanceof Outcome failure) {
            fail(failure);
            return;
        }
        write(() -> {
            exchange.commit();
            exchange.writer.send(heldHeaders, filtered);
        });
    }

    @Override
    public void setCompression(String compressor) {
        if (call.detached()) {
            compression = new ResponseCompression(compressor, compression.enabled());
        }
        write(() -> exchange.transport.setCompression(compressor));
    }

    @Override
    public void setMessageCompression(boolean enabled) {
        if (call.detached()) {
            compression = new ResponseCompression(compression.compressor(), enabled);
        }
        write(() -> exchange.transport.setMessageCompression(enabled));
    }

    @Override
    public void setOnReadyThreshold(int numBytes) {
        write(() -> exchange.transport.setOnReadyThreshold(numBytes));
    }

    @Override
    public void triggerEvent(Object event) {
        if (call.detached()) {
            // Bypass the transport, since the original call may have ended.
            callbacks.postToSharedThread(HandlerCallbacks.Event.CUSTOM, event);
        } else if (!guard.ended()) {
            exchange.events().triggered(event, callbacks);
            exchange.transport.triggerEvent(event);
        }
    }

    /** A write after the attempt's end is dropped. Detached work has no caller to write to. */
    private void write(Runnable write) {
        if (!call.detached()) {
            guard.write(write);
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
        guard.end(outcome);
        if (call.detached()) {
            callbacks.terminate(HandlerCallbacks.Event.COMPLETE, null);
        } else {
            deliverMissedTerminal();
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
        return new Outcome(status, Outcome.Origin.ANSWER, heldHeaders, heldResponse, trailers, null, compression);
    }

    @Override
    public boolean isReady() {
        return !guard.ended() && (!exchange.method().streamsResponses() || exchange.transport.isReady());
    }

    @Override
    public boolean isCancelled() {
        return aborted || (callbacks.contextCancelled() && !closed);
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
