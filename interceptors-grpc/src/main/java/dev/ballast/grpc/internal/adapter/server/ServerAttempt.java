package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.ResponseCompression;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.Replay;
import dev.ballast.grpc.internal.adapter.exchange.WriteGuard;
import io.grpc.Attributes;
import io.grpc.ForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/**
 * The call that the inner interceptors and the handler answer, for one attempt: it turns their writes into an outcome.
 * It extends {@link ForwardingServerCall} because Armeria unwraps calls through that class.
 */
final class ServerAttempt<Q, R> extends ForwardingServerCall<Q, R> implements Waiter {
    private final ServerExchange<Q, R> exchange;
    private final Call call;
    private final WriteGuard ending;
    final HandlerRun<Q, R> run;
    private volatile boolean closed;
    private volatile boolean aborted;

    /** The transport's terminal callback, if that came before this attempt and so could not reach it. */
    private volatile ServerExchange.@Nullable Terminal missed;

    private ResponseCompression compression = ResponseCompression.UNSET;
    private @Nullable Metadata heldHeaders;
    private @Nullable Object heldResponse;

    /** {@code events} must be entered; {@link #start} leaves it. */
    ServerAttempt(ServerExchange<Q, R> exchange, Call call, Reply reply, Sequencer events) {
        this.exchange = exchange;
        this.call = call;

        this.ending = new WriteGuard(reply);
        this.run = new HandlerRun<>(exchange, call, this, events);
    }

    void start() {
        missed = exchange.terminal();
        if (call.await(this)) {
            run.deliver(HandlerRun.Event.START, null);
        }
        run.started();
    }

    boolean ended() {
        return ending.ended();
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
        ending.end(outcome, () -> run.stop(outcome.status()));
        if (call.detached() || !exchange.endsSoon()) {
            run.terminate(HandlerRun.Event.CANCEL, null);
            return;
        }
        // Then onCancel runs on the server's executor, as it would without the chain.
        catchUp();
    }

    /** Gives the terminal callback, if the transport's will not. */
    private void catchUp() {
        ServerExchange.Terminal terminal = missed;
        if (terminal != null) {
            run.terminate(heard(terminal.event()), terminal.threadContext());
        }
    }

    /** Inside the transport's terminal callback. An attempt that has not closed is being cancelled, here or elsewhere. */
    void callEnded(HandlerRun.Event event) {
        if (call.detached()) {
            return;
        }
        Outcome cancellation = closed ? null : exchange.cancellation();
        if (cancellation != null) {
            // The thread that cancels may not have got here yet, and the terminal callback would leave no cause.
            run.stop(cancellation.status());
        }
        run.terminate(heard(closed ? event : HandlerRun.Event.CANCEL));
    }

    /** Another attempt takes its place. */
    void replaced() {
        if (!call.detached()) {
            run.terminate(heard(HandlerRun.Event.COMPLETE), null);
        }
    }

    private HandlerRun.Event heard(HandlerRun.Event event) {
        if (event == HandlerRun.Event.CANCEL) {
            aborted = true;
        }
        return aborted ? HandlerRun.Event.CANCEL : event;
    }

    @Override
    public void request(int messages) {
        if (exchange.method().streamsRequests()) {
            if (!ending.ended()) {
                CallContext.of(call).outward(() -> exchange.transport.request(messages));
            }
        } else if (messages > 0) {
            run.demand();
        }
    }

    @Override
    public void sendHeaders(Metadata headers) {
        if (!exchange.method().streams() || exchange.pipeline().get(AttemptOption.HELD_HEADERS)) {
            heldHeaders = headers;
        } else {
            CallContext.of(call).outward(() -> write(() -> exchange.answers.send(headers, null)));
        }
    }

    @Override
    public void sendMessage(R message) {
        if (exchange.method().streamsResponses()) {
            CallContext.of(call).outward(() -> stream(message));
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
            exchange.answers.send(heldHeaders, filtered);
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
            // The call that it began with may have ended.
            run.postElsewhere(HandlerRun.Event.CUSTOM, event);
        } else if (!ending.ended()) {
            exchange.events().triggered(event, run);
            exchange.transport.triggerEvent(event);
        }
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
        if (call.detached()) {
            run.terminate(HandlerRun.Event.COMPLETE, null);
        } else {
            catchUp();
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
        return !ending.ended() && (!exchange.method().streamsResponses() || exchange.transport.isReady());
    }

    @Override
    public boolean isCancelled() {
        return aborted || (run.contextCancelled() && !closed);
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
