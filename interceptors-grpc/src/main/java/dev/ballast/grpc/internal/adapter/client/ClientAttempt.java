package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.LaterAttempt;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Permit;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.ContextSwitchingCall;
import dev.ballast.grpc.internal.adapter.exchange.Deadlines;
import dev.ballast.grpc.internal.adapter.exchange.GrpcInternals;
import dev.ballast.grpc.internal.adapter.exchange.Replay;
import dev.ballast.grpc.internal.adapter.exchange.TestDeadlines;
import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import dev.ballast.grpc.internal.adapter.exchange.WriteGuard;
import dev.ballast.grpc.internal.adapter.runtime.GrpcRuntime;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One call on the inner channel, with its own headers and deadline. */
final class ClientAttempt<Q, R> extends ClientCall.Listener<R> implements Waiter, Executor {
    private final ClientExchange<Q, R> exchange;
    private final Call call;
    private final WriteGuard ending;

    /** Orders all use of the inner call, which a timer may cancel while the application writes. */
    private final Sequencer writes;

    /** Orders the inner call's callbacks with {@link #readyAgain}; null where there can be no such thing. */
    private final @Nullable Sequencer reads;

    private @Nullable ClientCall<Q, R> inner;
    private @Nullable CallOptions sentOptions;
    private @Nullable Metadata sentHeaders;
    private @Nullable Metadata heldHeaders;
    private @Nullable Object heldResponse;

    // What the thread had when the held headers and response came.
    private @Nullable CallContext atHeaders;
    private @Nullable CallContext atResponse;

    private @Nullable EarlyEnd earlyEnd;

    /** {@code writes} must be entered; {@link #start} leaves it. */
    ClientAttempt(ClientExchange<Q, R> exchange, Call call, Reply reply, Sequencer writes) {
        this.exchange = exchange;
        this.call = call;
        this.writes = writes;
        this.reads = exchange.method().streamsRequests() ? new Sequencer() : null;
        this.ending = new WriteGuard(reply);
    }

    void start() {
        if (call.await(this)) {
            try {
                open(CallContext.of(call));
            } catch (Throwable e) {
                fail(exchange.pipeline().errors().thrown(e));
            }
        }
        writes.leave();
    }

    boolean isRunning() {
        return !ending.ended() && !call.detached();
    }

    /** Makes the application's calls on the inner channel, each as things stood when the application made it. */
    private void open(CallContext threadContext) {
        Metadata headers = Outcome.copyOf(call.headers());
        MethodDescriptor<Q, R> method =
                exchange.pipeline().get(Transcoder.OPTION).prepare(exchange.descriptor, headers);
        CallOptions options = options(threadContext.context());
        TestDeadlines.send(call.deadline(), exchange.environment(), headers);
        sentOptions = options;
        sentHeaders = headers;
        // The inner call captures the context in which it is made.
        threadContext.replay(
                exchange.atCreation,
                threadContext.context(),
                () -> inner = ContextSwitchingCall.of(exchange.channel.newCall(method, options), threadContext));
        ClientCall<Q, R> opened = Objects.requireNonNull(inner);
        threadContext.replay(exchange.atStart(), () -> opened.start(this, headers));
        showSentHeaders();
        connect(opened);
        Object request = call.request();
        // A cancellation reaches the inner call only after this method, so the handler must not be set off meanwhile.
        if (request != null && !call.isCancelled()) {
            Boolean compression = exchange.compression();
            if (compression != null) {
                opened.setMessageCompression(compression);
            }
            threadContext.replay(exchange.atRequest(), () -> send(opened, request));
            if (!call.isCancelled()) {
                threadContext.replay(exchange.atHalfClose(), opened::halfClose);
            }
        }
    }

    /**
     * Gives the inner call the application's demand. One that has ended as it started must not take the place of the next
     * attempt, but still asks for its response, since a transport closes no call before its messages are read.
     */
    private void connect(ClientCall<Q, R> opened) {
        if (call.detached() || !ending.enter()) {
            opened.request(2);
            return;
        }
        try {
            exchange.responses.connect(opened);
        } finally {
            ending.exit();
        }
    }

    private void showSentHeaders() {
        if (sentOptions != null && sentHeaders != null) {
            HeaderWatch.showUntraced(sentOptions, sentHeaders);
        }
    }

    private CallOptions options(Context context) {
        CallOptions options = call.isHedge() ? exchange.hedgeOptions() : exchange.options;
        if (options.getExecutor() != null) {
            options = options.withExecutor(call.detached() ? null : this);
            Permit permit = exchange.permit();
            if (permit != null && exchange.method().streams()) {
                earlyEnd = new EarlyEnd(permit, ending);
                options = options.withStreamTracerFactory(earlyEnd);
            }
        }
        if (exchange.pipeline().get(AttemptOption.SENT_HEADERS)) {
            options = options.withStreamTracerFactory(new HeaderWatch(call));
        }
        options = WatchedCredentials.addTo(options, exchange.channel);
        long deadline = call.deadline();
        if (deadline == Call.NO_DEADLINE) {
            return options.getDeadline() == null ? options : options.withDeadline(null);
        }
        Deadline peer = context.getDeadline() != null ? context.getDeadline() : options.getDeadline();
        return options.withDeadline(Deadlines.at(deadline, exchange.environment(), peer));
    }

    /**
     * Runs the inner call's callbacks. A blocking stub's executor stops when the stub has its answer, so those of an
     * attempt that has ended go to the shared pool: inner interceptors still get their onClose.
     */
    @Override
    public void execute(Runnable callback) {
        if (!ending.enter()) {
            exchange.environment().runSoon(callback);
            return;
        }
        try {
            Objects.requireNonNull(exchange.options.getExecutor()).execute(callback);
        } finally {
            ending.exit();
        }
    }

    /** Sends a streamed request. Only while holding {@link #writes}. */
    void stream(Object message) {
        write(opened -> {
            Object filtered = call.filterRequest(message);
            if (filtered instanceof Outcome refusal) {
                fail(refusal);
            } else {
                send(opened, filtered);
            }
        });
    }

    /** Uses the inner call, unless the attempt has ended. Only while holding {@link #writes}. */
    void write(Consumer<ClientCall<Q, R>> write) {
        if (inner != null && !ending.ended()) {
            try {
                write.accept(inner);
            } catch (Throwable e) {
                fail(exchange.pipeline().errors().thrown(e));
            }
        }
    }

    @SuppressWarnings("unchecked") // The application sent it, or its type was checked.
    private void send(ClientCall<Q, R> opened, Object message) {
        opened.sendMessage((Q) Replay.use(message));
    }

    private void fail(Outcome failure) {
        if (call.resume(this)) {
            cancelled(failure);
        } else {
            exchange.pipeline().errors().swallowed(call, failure);
        }
    }

    @Override
    public void cancelled(Outcome outcome) {
        Status status = outcome.status();
        exchange.attemptEnded(outcome, false);
        ending.end(
                outcome,
                () -> writes.execute(() -> {
                    if (inner != null) {
                        inner.cancel(
                                Objects.requireNonNullElse(
                                        status.getDescription(),
                                        status.getCode().name()),
                                status.getCause());
                    }
                }));
    }

    @Override
    public void onHeaders(Metadata received) {
        Metadata headers = LaterAttempt.marked(received, call.previousAttempts());
        if (earlyEnd != null) {
            GrpcRuntime.INSTALLED.whenResponseEnds(earlyEnd);
        }
        if (!exchange.method().streams() || exchange.pipeline().get(AttemptOption.HELD_HEADERS)) {
            heldHeaders = headers;
            atHeaders = exchange.atCreation.now();
        } else {
            pass(() -> exchange.responses.pass(headers, null, null));
        }
    }

    @Override
    public void onMessage(R message) {
        if (exchange.method().streamsResponses()) {
            received(message);
        } else if (heldResponse == null) {
            heldResponse = Replay.keep(message);
            atResponse = exchange.atCreation.now();
        } else {
            fail(Outcome.of(
                    Status.INTERNAL.withDescription("More than one value received for unary call"),
                    Outcome.Origin.ANSWER));
        }
        if (ending.ended()) {
            // The application will ask for no more, and unread messages would hold back the inner call's onClose.
            Objects.requireNonNull(inner).request(1);
        }
    }

    private void received(R message) {
        Object kept = reads == null ? message : Replay.keep(message);
        pass(() -> {
            Object filtered = call.filterResponse(kept);
            if (filtered instanceof Outcome failure) {
                fail(failure);
            } else {
                exchange.commit();
                exchange.responses.pass(heldHeaders, atHeaders, filtered);
            }
        });
    }

    @Override
    public void onReady() {
        if (exchange.method().streamsRequests()) {
            pass(exchange.responses::ready);
        }
    }

    /** Tells the listener that it may write again, where it was this adapter and not the transport that said no. */
    void readyAgain() {
        exchange.responses.execute(() -> exchange.threadContext().run(this::onReady));
    }

    private void pass(Runnable callback) {
        if (reads == null) {
            ending.write(callback);
        } else {
            exchange.inTurn(reads, () -> ending.write(callback));
        }
    }

    @Override
    public void onClose(Status reported, Metadata trailers) {
        Status status = reported.isOk() ? reported : GrpcRuntime.INSTALLED.clientFailure(reported);
        Outcome outcome =
                new Outcome(status, origin(status), heldHeaders, status.isOk() ? heldResponse : null, trailers, null);
        if (reads == null) {
            closed(outcome);
        } else {
            exchange.inTurn(reads, () -> closed(outcome));
        }
    }

    private static Outcome.Origin origin(Status status) {
        // No later attempt can succeed on a channel that is shut down, and that says nothing of the backend.
        if (GrpcInternals.isChannelShutdown(status) || Drain.isShutdownStatus(status)) {
            return Outcome.Origin.CALLER;
        }
        return OwnRefusals.include(status) ? Outcome.Origin.REFUSAL : Outcome.Origin.ANSWER;
    }

    private void closed(Outcome outcome) {
        if (ending.ended()) {
            // Another attempt may be closing the listener just now.
            return;
        }
        showSentHeaders();
        exchange.attemptEnded(outcome, WatchedCredentials.haveFailed(sentOptions));
        exchange.responses.inCallback(
                call.detached()
                        ? null
                        : new Responses.Closing(
                                Thread.currentThread(), inner, atHeaders, atResponse, exchange.atCreation.now()));
        try {
            if (!outcome.isOk()) {
                exchange.noticeCancellation(call, outcome);
            }
            if (call.resume(this)) {
                CallContext.of(call).inwardWithContext(() -> ending.end(outcome));
            }
        } finally {
            exchange.responses.inCallback(null);
        }
    }
}
