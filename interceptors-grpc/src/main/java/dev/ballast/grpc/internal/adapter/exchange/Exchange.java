package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.CallInfo;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pipeline;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.RootCall;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Attributes;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.Deadline;
import io.grpc.Grpc;
import io.grpc.Metadata;
import io.grpc.Status;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** A whole gRPC call, on either side: its route, its one request, and its caller's deadline and cancellation. */
public abstract class Exchange extends RootCall implements Reply, Context.CancellationListener {
    /** A deadline is rounded to as much as a millisecond on its way to a server, which may then answer that early. */
    private static final long DEADLINE_SLACK = TimeUnit.MILLISECONDS.toNanos(2);

    protected final Route route;
    private final Metadata headers;
    private final Context context;
    private final long deadline;
    private final CallContext atStart;
    private CallContext atRequest;
    private CallContext atHalfClose;
    private volatile CallContext threadContext;
    private volatile @Nullable Object request;
    private @Nullable Runnable onRequest;
    private boolean committed;
    private int backoffs;

    /** {@code threadContext} is what the stages see until the request is complete. */
    protected Exchange(
            Route route,
            Metadata headers,
            CallContext atStart,
            CallContext threadContext,
            @Nullable Deadline deadline) {
        this.atStart = atStart;
        this.atRequest = atStart;
        this.atHalfClose = atStart;
        this.route = route;
        this.headers = headers;
        this.context = threadContext.context();
        this.threadContext = threadContext;
        this.deadline = deadline == null ? NO_DEADLINE : TestDeadlines.instant(deadline, environment());
    }

    public static Exchange of(Call call) {
        return (Exchange) call.root();
    }

    /** The transport's attributes on a server; none on a client. */
    public abstract Attributes attributes();

    /** The call's mark, which it passes on to the chains inside. */
    protected abstract Applied applied();

    /** The host that the call is addressed to. */
    public abstract @Nullable String authority();

    /** What vouches for the caller outside the headers: a client's call credentials, or a server's TLS peer. */
    public abstract @Nullable Object credentials();

    /** What else can make a call fail while another with the same request and caller succeeds. */
    public Object conditions() {
        return List.of();
    }

    /**
     * The call options that can change a successful answer: size limits, and custom ones, which may name a tenant. Null if
     * they cannot be read.
     */
    public @Nullable AnswerTerms answerOptions() {
        return AnswerTerms.NONE;
    }

    /** Whether the transport will add headers for this one call, perhaps credentials, that no stage can see. */
    public boolean hidesItsCaller() {
        return false;
    }

    /** Ends the call for its caller's sake. */
    public abstract void abort(Status status);

    public final GrpcMethod method() {
        return route.method();
    }

    public final Pipeline pipeline() {
        return route.pipeline();
    }

    public final Environment environment() {
        return route.pipeline().environment();
    }

    /** Sends the call into the pipeline. Its outcome comes to {@link #accept}. */
    protected final void enter() {
        // A listener's onCancel waits behind a blocked handler, and this does not.
        context.addListener(this, Runnable::run);

        pipeline().entry().run(this, this);
    }

    protected final void stopListening() {
        context.removeListener(this);
    }

    /** Why the context in which the call began was cancelled, if it was and has a cause. */
    public final @Nullable Throwable contextCancellation() {
        return context.cancellationCause();
    }

    /** Asked when the context in which the call began has been cancelled. */
    protected boolean endsWithContext() {
        return true;
    }

    /** Ends the call if its caller's context has been cancelled. */
    protected final void abortIfContextCancelled() {
        Status status = Contexts.statusFromCancelled(context);
        if (status != null && endsWithContext()) {
            threadContext.run(() -> abort(status));
        }
    }

    /**
     * Called with an attempt's failure before it is reported. A failure that only echoes a cancellation or a deadline
     * can be quicker than the listener or timer; cancelling here gives the stages the same outcome either way.
     */
    public final void noticeCancellation(Call call, Outcome failure) {
        abortIfContextCancelled();
        boolean echo = failure.code() == Status.Code.DEADLINE_EXCEEDED || failure.code() == Status.Code.CANCELLED;
        if (!echo || call.deadline() - DEADLINE_SLACK > environment().now()) {
            return;
        }
        if (call.deadline() == deadline && failure.code() == Status.Code.DEADLINE_EXCEEDED) {
            // The caller's own deadline keeps the transport's words, which say where the time went.
            abort(failure.status());
        } else {
            call.expire();
        }
    }

    /** Keeps the one request. False if there is one already. */
    protected final boolean offerRequest(Object message) {
        if (request != null) {
            return false;
        }
        Object kept = Replay.keep(message);
        // In this order, since a thread that hears of a cancellation and finds the request reads its context next.
        atRequest = atStart.now();
        request = kept;
        return true;
    }

    /** Lets the call on to the stages that wait for its request. False if there is none. */
    @SuppressWarnings("ReferenceEquality")
    protected final boolean completeRequest() {
        if (request == null) {
            return false;
        }
        atHalfClose = atRequest.now();
        // Outer interceptors may set things at any of these moments, and the stages want to know them all.
        CallContext known = threadContext;
        CallContext all = atHalfClose.merged(stagesContext(known.context(), atHalfClose.context()), known);
        if (all != known) {
            threadContext = all;
        }
        Runnable task = onRequest;
        onRequest = null;
        if (task != null && all == atHalfClose) {
            task.run();
        } else if (task != null) {
            all.run(task);
        }
        return true;
    }

    private Context stagesContext(Context first, Context last) {
        // A client's call belongs to the context in which it was made.
        return method().side() == Side.CLIENT ? first : ContextValues.joined(first, last);
    }

    public final void inTurn(Sequencer turns, Runnable callback) {
        CallContext.inTurn(turns, atStart.host(), callback);
    }

    /** The moments whose callbacks an attempt gets later. */
    public final CallContext atStart() {
        return atStart;
    }

    public final CallContext atRequest() {
        return atRequest;
    }

    public final CallContext atHalfClose() {
        return atHalfClose;
    }

    /** Called inside an attempt's {@link WriteGuard}, which publishes it. */
    public void commit() {
        committed = true;
    }

    /** Nothing, unless a stage has stated {@link Delays#TRACKED}. */
    public final Delays.Totals delays() {
        Delays delays = applied().delays();
        return delays == null ? Delays.Totals.NONE : delays.totals();
    }

    @Override
    public final void queued(Call call, long nanos) {
        note(call, 0, nanos, 0, trace -> trace.queued(nanos));
    }

    @Override
    public final void backedOff(Call call, long nanos, Status.Code failure, boolean retried) {
        int attempt = ++backoffs;
        note(call, retried ? 1 : 0, 0, nanos, trace -> trace.backedOff(nanos, failure.name(), attempt));
    }

    @Override
    public final void hedged(Call call, long nanos) {
        note(call, 1, 0, 0, trace -> trace.hedged(nanos));
    }

    private void note(Call call, int retries, long queued, long backoff, Consumer<Trace> event) {
        Delays delays = applied().delays();
        if (delays != null) {
            delays.add(retries, queued, backoff);
        }
        Trace trace = CallContext.of(call).thread().trace();
        try {
            if (trace != null) {
                event.accept(trace);
            }
        } catch (RuntimeException e) {
            LoggerFactory.getLogger(Exchange.class).warn("A span threw", LogText.throwable(e));
        }
    }

    @Override
    public final CallInfo view(Call call) {
        return new CallView(call);
    }

    @Override
    public final String peer() {
        return attributes().get(Grpc.TRANSPORT_ATTR_REMOTE_ADDR) instanceof InetSocketAddress socket
                        && socket.getAddress() != null
                ? socket.getAddress().getHostAddress()
                : "";
    }

    @Override
    public final boolean committed() {
        return committed;
    }

    @Override
    public final void whenRequested(Runnable task) {
        onRequest = task;
    }

    @Override
    public final Metadata headers() {
        return headers;
    }

    @Override
    public final @Nullable Object request() {
        return request;
    }

    @Override
    public final long deadline() {
        return deadline;
    }

    @Override
    public final void expire() {
        abort(Status.DEADLINE_EXCEEDED.withDescription("The caller's deadline was exceeded"));
    }

    @Override
    public final CallContext threadContext() {
        return threadContext;
    }
}
