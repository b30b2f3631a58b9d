package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.AppliedPolicies;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import dev.ballast.grpc.internal.adapter.exchange.ReusableMessage;
import dev.ballast.grpc.internal.adapter.exchange.Route;
import dev.ballast.grpc.internal.adapter.exchange.TestDeadlines;
import dev.ballast.grpc.internal.adapter.runtime.RuntimeCall;
import io.grpc.Attributes;
import io.grpc.Context;
import io.grpc.Grpc;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.Status;
import java.util.Objects;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/** One server call: it takes the request, starts the attempts, and closes the call with the pipeline's outcome. */
final class ServerExchange<Q, R> extends Exchange {
    /** The transport's terminal callback, and the context in which it arrived. */
    record Terminal(HandlerCallbacks.Event event, CallContext threadContext) {}

    private static final Outcome CANCELLED_BY_CALLER =
            Outcome.of(Status.CANCELLED.withDescription("The call was cancelled"), Outcome.Origin.CALLER);

    final ServerCall<Q, R> transport;
    final ServerCallHandler<Q, R> handler;
    final AppliedPolicies applied;

    final ResponseWriter<R> writer;

    /** Only for streamed requests, which have one attempt. It queues their callbacks until that attempt has started. */
    private final @Nullable Sequencer stream;

    private volatile @Nullable ServerAttempt<Q, R> current;
    private volatile @Nullable CallContext atReady;
    private volatile @Nullable Terminal terminal;
    private long executorWaitNanos = -1;
    /** Only under a test's clock, since the context's own timer keeps real time. */
    private Environment.@Nullable Scheduled deadlineTimer;

    private volatile boolean started;
    private volatile boolean answered;
    private volatile boolean contextCancelled;

    /** Created for the first custom event. Few calls have any. */
    private volatile @Nullable CustomEvents events;

    private volatile boolean hadAttempt;

    ServerExchange(
            Route route,
            AppliedPolicies applied,
            ServerCall<Q, R> transport,
            Metadata headers,
            CallContext threadContext,
            ServerCallHandler<Q, R> handler) {
        super(
                route,
                headers,
                threadContext,
                threadContext,
                TestDeadlines.receive(
                        threadContext.context().getDeadline(), route.pipeline().environment(), headers));
        this.applied = applied;
        this.transport = transport;
        this.handler = handler;
        this.writer = new ResponseWriter<>(
                this, transport, threadContext.runtime() instanceof RuntimeCall runtime ? runtime : null);
        this.stream = route.method().streamsRequests() ? Sequencer.entered() : null;
    }

    void start() {
        if (pipeline().get(AttemptOption.MEASURE_EXECUTOR_WAIT)) {
            executorWaitNanos = ageNanos();
        }
        if (deadline() != NO_DEADLINE && deadline() <= environment().now()) {
            expire();
        } else if (deadline() != NO_DEADLINE && TestDeadlines.isTestClock(environment())) {
            deadlineTimer = environment()
                    .schedule(
                            deadline() - environment().now(),
                            () -> threadContext().run(this::expire));
        }
        enter();
        if (stream == null && !answered) {
            // Two, so that a second request is seen and refused.
            transport.request(2);
        }
        started = true;
    }

    void received(Object message) {
        if (answered) {
            return;
        }
        if (stream != null) {
            Object kept = ReusableMessage.keep(message);
            inSequence(stream, () -> deliver(HandlerCallbacks.Event.MESSAGE, kept));
        } else if (!offerRequest(message)) {
            abort(Status.INTERNAL.withDescription("Too many requests"));
        }
    }

    void halfClosed() {
        if (stream != null) {
            inSequence(stream, () -> deliver(HandlerCallbacks.Event.HALF_CLOSE, null));
            return;
        }

        if (!completeRequest()) {
            abort(Status.INTERNAL.withDescription("Half-closed without a request"));
        }
    }

    private void deliver(HandlerCallbacks.Event event, @Nullable Object message) {
        latestCallbacks().deliver(event, message);
    }

    void ready() {
        atReady = atStart().now();
        ServerAttempt<Q, R> attempt = current;
        if (attempt != null) {
            attempt.callbacks.post(HandlerCallbacks.Event.READY, null);
        }
    }

    void eventTriggered(Object event) {
        HandlerCallbacks<?, ?> receiver = events().receiver(event, this);
        if (receiver != null) {
            receiver.post(HandlerCallbacks.Event.CUSTOM, event);
        }
    }

    synchronized CustomEvents events() {
        CustomEvents known = events;
        if (known == null) {
            known = new CustomEvents();
            events = known;
        }
        return known;
    }

    /** Called when an attempt has started. Returns the custom events so far, or null if there were none. */
    @Nullable
    CustomEvents attemptStarted() {
        hadAttempt = true;
        return events;
    }

    boolean hadAttempt() {
        return hadAttempt;
    }

    void terminated(HandlerCallbacks.Event event) {
        // Once the call is answered, only a detached attempt can start, and that needs no snapshot of this thread.
        terminal = new Terminal(event, answered ? atStart() : atStart().now());
        // An outer interceptor's context may outlive the call.
        stopListening();
        if (!answered) {
            abortIfContextCancelled();
            cancel(CANCELLED_BY_CALLER);
        }
        ServerAttempt<Q, R> attempt = current;
        if (attempt != null) {
            attempt.callEnded(event);
        }
    }

    /** The context of the latest {@code onReady}; null before the first. */
    @Nullable
    CallContext atReady() {
        return atReady;
    }

    @Nullable
    Terminal terminal() {
        return terminal;
    }

    /**
     * True if the transport's terminal callback has come or is imminent. An answered stream that has sent messages does
     * not count, since a slow reader can delay that callback.
     */
    boolean endsSoon() {
        return terminal != null || transport.isCancelled() || (answered && !committed());
    }

    HandlerCallbacks<Q, R> latestCallbacks() {
        return Objects.requireNonNull(current).callbacks;
    }

    @Override
    public void attempt(Call call, Reply reply) {
        if (contextCancelled) {
            abortIfContextCancelled();
        }
        ServerAttempt<Q, R> previous = current;
        ServerAttempt<Q, R> attempt;
        try {
            attempt = new ServerAttempt<>(this, call, reply, stream == null ? Sequencer.entered() : stream);
        } catch (Throwable e) {
            reply.accept(pipeline().errors().internal(e));
            return;
        }
        current = attempt;
        if (previous != null) {
            previous.replaced();
        }
        attempt.start();
    }

    @Override
    public void cancelled(Context context) {
        // The context is cancelled after every call, so only an unanswered call is aborted.
        if (!answered) {
            // Abort on another thread: this one may be an event loop, and the stages run users' callbacks.
            contextCancelled = true;
            environment().runSoon(this::abortIfContextCancelled);
        }
    }

    @Override
    protected boolean endsWithContext() {
        // A cancellation without a cause may be an outer interceptor closing a context that it attached only around
        // startCall. It counts only if a later callback has arrived in that same context.
        CallContext later = request() != null ? atRequest() : atReady;
        return contextCancellation() != null
                || (later != null && later.context() == atStart().context());
    }

    @Override
    public void abort(Status status) {
        cancel(Outcome.of(status.withCause(null), Outcome.Origin.CALLER));
    }

    @Override
    protected AppliedPolicies applied() {
        return applied;
    }

    @Override
    public long executorWaitNanos() {
        return executorWaitNanos;
    }

    @Override
    public long ageNanos() {
        return atStart().runtime() instanceof RuntimeCall runtime
                ? runtime.ageNanos()
                : ArrivalTimes.age(transport, headers(), atStart().context());
    }

    @Override
    public Attributes attributes() {
        return transport.getAttributes();
    }

    @Override
    public @Nullable String authority() {
        return transport.getAuthority();
    }

    @Override
    public @Nullable Object credentials() {
        SSLSession session = attributes().get(Grpc.TRANSPORT_ATTR_SSL_SESSION);
        try {
            return session == null ? null : session.getPeerCertificates()[0];
        } catch (SSLPeerUnverifiedException anonymous) {
            return null;
        }
    }

    @Override
    public void accept(Outcome outcome) {
        answered = true;
        if (deadlineTimer != null) {
            deadlineTimer.cancel();
        }
        writer.finish(outcome);
    }

    /** Whether the chain's {@code startCall} is about to return, or has. */
    boolean hasStarted() {
        return started;
    }
}
