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
import dev.ballast.grpc.internal.adapter.exchange.ReusableMessage;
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
    private final WriteGuard guard;

    /** Orders all use of the inner call, which a timer may cancel while the application writes. */
    private final Sequencer writes;

    /** Orders the inner call's callbacks with {@link #readyAgain}. Null unless requests are streamed. */
    private final @Nullable Sequencer reads;

    private @Nullable ClientCall<Q, R> inner;
    private @Nullable CallOptions sentOptions;
    private @Nullable Metadata sentHeaders;
    private @Nullable Metadata heldHeaders;
    private @Nullable Object heldResponse;

    // The contexts in which the held headers and response arrived.
    private @Nullable CallContext atHeaders;
    private @Nullable CallContext atResponse;

    private @Nullable StreamEndTracer streamEnd;

    /** The caller must have entered {@code writes}; {@link #start} leaves it. */
    ClientAttempt(ClientExchange<Q, R> exchange, Call call, Reply reply, Sequencer writes) {
        this.exchange = exchange;
        this.call = call;
        this.writes = writes;
        this.reads = exchange.method().streamsRequests() ? new Sequencer() : null;
        this.guard = new WriteGuard(reply);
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
        return !guard.ended() && !call.detached();
    }

    /** Starts the inner call, and replays the application's operations on it, each in its original context. */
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
        reportSentHeaders();
        connect(opened);
        Object request = call.request();
        // A cancellation reaches the inner call only after this method, so check here that none is pending.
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
     * Forwards the application's {@code request(n)} to the inner call. A call that is detached or has already ended
     * must not become the live one. It still requests its response, since a transport closes no call that has unread
     * messages.
     */
    private void connect(ClientCall<Q, R> opened) {
        if (call.detached() || !guard.enter()) {
            opened.request(2);
            return;
        }
        try {
            exchange.responses.connect(opened);
        } finally {
            guard.exit();
        }
    }

    private void reportSentHeaders() {
        if (sentOptions != null && sentHeaders != null) {
            SentHeadersTracer.reportIfUntraced(sentOptions, sentHeaders);
        }
    }

    private CallOptions options(Context context) {
        CallOptions options = call.isHedge() ? exchange.hedgeOptions() : exchange.options;
        if (options.getExecutor() != null) {
            options = options.withExecutor(call.detached() ? null : this);
            Permit permit = exchange.permit();
            if (permit != null && exchange.method().streams()) {
                streamEnd = new StreamEndTracer(permit, guard);
                options = options.withStreamTracerFactory(streamEnd);
            }
        }
        if (exchange.pipeline().get(AttemptOption.REPORT_SENT_HEADERS)) {
            options = options.withStreamTracerFactory(new SentHeadersTracer(call));
        }
        options = TrackedCredentials.addTo(options, exchange.channel);
        long deadline = call.deadline();
        if (deadline == Call.NO_DEADLINE) {
            return options.getDeadline() == null ? options : options.withDeadline(null);
        }
        Deadline peer = context.getDeadline() != null ? context.getDeadline() : options.getDeadline();
        return options.withDeadline(Deadlines.at(deadline, exchange.environment(), peer));
    }

    /**
     * Runs the inner call's callbacks on the application's executor. Once the attempt has ended they go to the shared
     * pool, because a blocking stub's executor stops when it has its response, and inner interceptors still need their
     * onClose.
     */
    @Override
    public void execute(Runnable callback) {
        if (!guard.enter()) {
            exchange.environment().runSoon(callback);
            return;
        }
        try {
            Objects.requireNonNull(exchange.options.getExecutor()).execute(callback);
        } finally {
            guard.exit();
        }
    }

    /** Sends a streamed request. The caller must have entered {@link #writes}. */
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

    /** Uses the inner call, unless the attempt has ended. The caller must have entered {@link #writes}. */
    void write(Consumer<ClientCall<Q, R>> write) {
        if (inner != null && !guard.ended()) {
            try {
                write.accept(inner);
            } catch (Throwable e) {
                fail(exchange.pipeline().errors().thrown(e));
            }
        }
    }

    @SuppressWarnings("unchecked") // The application sent it, or its type was checked.
    private void send(ClientCall<Q, R> opened, Object message) {
        opened.sendMessage((Q) ReusableMessage.use(message));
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
        guard.end(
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
        if (streamEnd != null) {
            GrpcRuntime.INSTALLED.whenResponseEnds(streamEnd);
        }
        if (!exchange.method().streams() || exchange.pipeline().get(AttemptOption.HOLD_HEADERS)) {
            heldHeaders = headers;
            atHeaders = exchange.atCreation.now();
        } else {
            toListener(() -> exchange.responses.pass(headers, null, null));
        }
    }

    @Override
    public void onMessage(R message) {
        if (exchange.method().streamsResponses()) {
            received(message);
        } else if (heldResponse == null) {
            heldResponse = ReusableMessage.keep(message);
            atResponse = exchange.atCreation.now();
        } else {
            fail(Outcome.of(
                    Status.INTERNAL.withDescription("More than one value received for unary call"),
                    Outcome.Origin.ANSWER));
        }
        if (guard.ended()) {
            // The application will ask for no more, and unread messages would hold back the inner call's onClose.
            Objects.requireNonNull(inner).request(1);
        }
    }

    private void received(R message) {
        Object kept = reads == null ? message : ReusableMessage.keep(message);
        toListener(() -> {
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
            toListener(exchange.responses::ready);
        }
    }

    /** Calls {@code onReady} after {@code isReady} was false because of this adapter's queue, not the transport's. */
    void readyAgain() {
        exchange.responses.execute(() -> exchange.threadContext().run(this::onReady));
    }

    private void toListener(Runnable callback) {
        if (reads == null) {
            guard.write(callback);
        } else {
            exchange.inSequence(reads, () -> guard.write(callback));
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
            exchange.inSequence(reads, () -> closed(outcome));
        }
    }

    private static Outcome.Origin origin(Status status) {
        // No later attempt can succeed on a channel that is shut down, and that says nothing of the backend.
        if (GrpcInternals.isChannelShutdown(status) || Drain.isShutdownStatus(status)) {
            return Outcome.Origin.CALLER;
        }
        return LocalRefusals.contains(status) ? Outcome.Origin.REFUSAL : Outcome.Origin.ANSWER;
    }

    private void closed(Outcome outcome) {
        if (guard.ended()) {
            // Touch nothing: another attempt may be closing the listener right now.
            return;
        }
        reportSentHeaders();
        exchange.attemptEnded(outcome, TrackedCredentials.haveFailed(sentOptions));
        exchange.responses.inCallback(
                call.detached()
                        ? null
                        : new ResponseDelivery.Closing(
                                Thread.currentThread(), inner, atHeaders, atResponse, exchange.atCreation.now()));
        try {
            if (!outcome.isOk()) {
                exchange.noticeCancellation(call, outcome);
            }
            if (call.resume(this)) {
                CallContext.of(call).inwardWithContext(() -> guard.end(outcome));
            }
        } finally {
            exchange.responses.inCallback(null);
        }
    }
}
