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

/**
 * A whole gRPC call across all its attempts, on a server or a client. It keeps a single request until that is complete,
 * and turns the caller's deadline and cancellation into a cancellation of the pipeline.
 */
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

    /** The stages run in {@code threadContext} until the request is complete. */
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

    /** The policies that the call has passed, which chains further inside skip. */
    protected abstract AppliedPolicies applied();

    public abstract @Nullable String authority();

    /** The caller's identity outside the headers: a client's call credentials, or on a server the TLS certificate. */
    public abstract @Nullable Object credentials();

    /** The settings, such as wait-for-ready, that can make this call fail while an otherwise equal one succeeds. */
    public Object conditions() {
        return List.of();
    }

    /** The options that can change a successful response, such as a tenant's name. Null if they cannot be read. */
    public @Nullable ResponseVariant responseVariant() {
        return ResponseVariant.NONE;
    }

    /** True if the runtime will add headers to this call that no stage can see, and which may be credentials. */
    public boolean hasHiddenHeaders() {
        return false;
    }

    /** Ends the call for a reason on the caller's side: a cancellation, a deadline or a bad request. */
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

    /** The cause with which the call's initial context was cancelled; null if there is none. */
    public final @Nullable Throwable contextCancellation() {
        return context.cancellationCause();
    }

    /** Whether a cancellation of the call's initial context ends the call. */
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
     * Called before an attempt's failure is reported. If the failure results from a cancellation or a deadline, it can
     * arrive before the listener or timer fires. Cancelling the call here gives the stages the same outcome in either
     * order.
     */
    public final void noticeCancellation(Call call, Outcome failure) {
        abortIfContextCancelled();
        boolean mayBeCancellation =
                failure.code() == Status.Code.DEADLINE_EXCEEDED || failure.code() == Status.Code.CANCELLED;
        if (!mayBeCancellation
                || call.deadline() - DEADLINE_SLACK > environment().now()) {
            return;
        }
        if (call.deadline() == deadline && failure.code() == Status.Code.DEADLINE_EXCEEDED) {
            // Keep the transport's description, which says where the time went.
            abort(failure.status());
        } else {
            call.expire();
        }
    }

    /** Stores the single request. Returns false if there is one already. */
    protected final boolean offerRequest(Object message) {
        if (request != null) {
            return false;
        }
        Object kept = ReusableMessage.keep(message);
        // Write the request last: a cancelling thread that sees the request then reads atRequest.
        atRequest = atStart.now();
        request = kept;
        return true;
    }

    /** Opens the request gate on half-close. Returns false if no request has arrived. */
    @SuppressWarnings("ReferenceEquality")
    protected final boolean completeRequest() {
        if (request == null) {
            return false;
        }
        atHalfClose = atRequest.now();
        // Outer interceptors may set values at the start, the message or the half-close. The stages get them all.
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

    public final void inSequence(Sequencer sequencer, Runnable callback) {
        CallContext.inSequence(sequencer, atStart.runtime(), callback);
    }

    /** The context of the call's start, in which an attempt replays that callback. The next two methods are alike. */
    public final CallContext atStart() {
        return atStart;
    }

    public final CallContext atRequest() {
        return atRequest;
    }

    public final CallContext atHalfClose() {
        return atHalfClose;
    }

    /**
     * Marks the call as {@link #committed}. Call it inside the attempt's {@link WriteGuard}, which publishes the flag.
     */
    public final void commit() {
        committed = true;
    }

    /** All zero, unless a stage has set {@link Delays#TRACKED}. */
    public final Delays.Totals delays() {
        Delays delays = applied().delays();
        return delays == null ? Delays.Totals.NONE : delays.totals();
    }

    @Override
    public final void recordQueueWait(Call call, long nanos) {
        record(call, 0, nanos, 0, trace -> trace.queued(nanos));
    }

    @Override
    public final void recordBackoff(Call call, long nanos, Status.Code failure, boolean retried) {
        int attempt = ++backoffs;
        record(call, retried ? 1 : 0, 0, nanos, trace -> trace.backedOff(nanos, failure.name(), attempt));
    }

    @Override
    public final void recordHedge(Call call, long nanos) {
        record(call, 1, 0, 0, trace -> trace.hedged(nanos));
    }

    private void record(Call call, int retries, long queued, long backoff, Consumer<TraceContext> event) {
        Delays delays = applied().delays();
        if (delays != null) {
            delays.add(retries, queued, backoff);
        }
        TraceContext trace = CallContext.of(call).thread().trace();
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
    public final void whenRequestArrives(Runnable task) {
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
