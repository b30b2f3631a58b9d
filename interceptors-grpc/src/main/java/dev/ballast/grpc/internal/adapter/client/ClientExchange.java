package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.grpc.internal.adapter.exchange.AppliedPolicies;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import dev.ballast.grpc.internal.adapter.exchange.GrpcInternals;
import dev.ballast.grpc.internal.adapter.exchange.ResponseVariant;
import dev.ballast.grpc.internal.adapter.exchange.Route;
import dev.ballast.grpc.internal.adapter.runtime.CustomizedChannel;
import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** One client call: it takes the requests, starts the attempts, and gives the pipeline's outcome to the caller. */
final class ClientExchange<Q, R> extends Exchange {
    /** Marks a hedge. It names the method, since an interceptor may reuse a call's options for another call. */
    private record HedgeOf(String method) {}

    private static final CallOptions.Key<HedgeOf> HEDGE = CallOptions.Key.create("dev.ballast.hedge");

    final MethodDescriptor<Q, R> descriptor;
    final CallOptions options;
    final Channel channel;
    final ResponseDelivery<R> responses;
    final CallContext atCreation;
    private final String host;
    private final @Nullable DrainingCall<?, ?> draining;

    private final @Nullable RequestStream stream;

    private volatile boolean answered;
    private volatile boolean reachedBackend;
    private volatile boolean credentialsFailed;
    private @Nullable DeadlineTimer deadlineTimer;
    private volatile @Nullable ClientAttempt<Q, R> current;

    /** The attempt that was still running when {@link #current} began as its hedge. */
    private volatile @Nullable ClientAttempt<Q, R> hedged;

    private @Nullable Boolean compression;

    ClientExchange(
            Route route,
            MethodDescriptor<Q, R> descriptor,
            CallOptions options,
            Channel channel,
            Metadata headers,
            CallContext atCreation,
            CallContext atStart,
            ClientCall.Listener<R> listener) {
        super(
                route,
                headers,
                atStart,
                atStart.merged(atCreation.context(), atCreation),
                earlier(options.getDeadline(), atCreation.context().getDeadline()));
        this.atCreation = atCreation;
        this.draining = options.getOption(DrainingCall.KEY);
        this.host = Objects.requireNonNullElse(
                options.getAuthority() != null ? options.getAuthority() : channel.authority(), "");
        this.descriptor = descriptor;
        this.options = options;
        this.channel = channel;
        this.responses = new ResponseDelivery<>(this, listener);
        this.stream = route.method().streamsRequests()
                ? new RequestStream(this, () -> started().readyAgain())
                : null;
    }

    private static @Nullable Deadline earlier(@Nullable Deadline first, @Nullable Deadline second) {
        return first == null ? second : second == null ? first : first.minimum(second);
    }

    @SuppressWarnings("ReferenceEquality")
    void start() {
        if (deadline() != NO_DEADLINE) {
            deadlineTimer = new DeadlineTimer(this);
            deadlineTimer.start();
        }
        if (draining != null) {
            draining.onExchangeStarted(this);
        }
        if (stream != null && threadContext() != atStart()) {
            threadContext().run(this::enter);
        } else {
            enter();
        }
    }

    void send(Q message) {
        if (answered) {
            return;
        }
        if (stream != null) {
            stream.write(() -> started().stream(message));
        } else if (!offerRequest(message)) {
            abort(Status.INTERNAL.withDescription("Too many requests"));
        }
    }

    void halfClose() {
        if (stream != null) {
            stream.write(() -> started().write(ClientCall::halfClose));
        } else if (!completeRequest()) {
            abort(Status.INTERNAL.withDescription("Half-closed without a request"));
        }
    }

    void setMessageCompression(boolean enabled) {
        if (stream == null) {
            compression = enabled;
        } else if (!answered) {
            stream.write(() -> started().write(inner -> inner.setMessageCompression(enabled)));
        }
    }

    @Nullable
    Boolean compression() {
        return compression;
    }

    boolean isReady() {
        if (answered || stream == null) {
            return !answered;
        }
        ClientCall<?, ?> live = stream.isDrained() ? responses.live() : null;
        return live != null && live.isReady();
    }

    private ClientAttempt<Q, R> started() {
        return Objects.requireNonNull(current);
    }

    /** True while an attempt is running. The transport then enforces the deadline itself. */
    boolean inTransport() {
        return isRunning(current) || isRunning(hedged);
    }

    private static boolean isRunning(@Nullable ClientAttempt<?, ?> attempt) {
        return attempt != null && attempt.isRunning();
    }

    void attemptEnded(Outcome outcome, boolean credentialsFailedNow) {
        if (credentialsFailedNow) {
            credentialsFailed = true;
        } else if (!LocalFailure.is(outcome)) {
            reachedBackend = true;
        }
    }

    @Override
    public boolean failedLocally(Outcome failure) {
        return !reachedBackend && !failure.isOk() && (credentialsFailed || LocalFailure.is(failure));
    }

    /** Options that tell any chain further inside that its call is a hedge. */
    CallOptions hedgeOptions() {
        return options.withOption(HEDGE, new HedgeOf(method().name()));
    }

    @Override
    public boolean isHedge() {
        HedgeOf mark = options.getOption(HEDGE);
        return mark != null && mark.method().equals(method().name());
    }

    @Override
    public void attempt(Call call, Reply reply) {
        ClientAttempt<Q, R> attempt =
                new ClientAttempt<>(this, call, reply, stream == null ? Sequencer.entered() : stream.writes);
        if (isRunning(current)) {
            hedged = current;
        }
        current = attempt;
        attempt.start();
        if (stream != null) {
            stream.done();
        }
        if (draining != null && method().streams() && !pipeline().get(AttemptOption.HOLD_HEADERS)) {
            draining.onLastAttempt(this, false);
        }
    }

    @Override
    public void cancelled(Context context) {
        abortIfContextCancelled();
    }

    @Override
    public void abort(Status status) {
        // On a client, a passed deadline is the backend's failure. The breaker decides whether it counts.
        boolean timedOut = status.getCode() == Status.Code.DEADLINE_EXCEEDED;
        cancel(Outcome.of(status, timedOut ? Outcome.Origin.TIMEOUT : Outcome.Origin.CALLER));
        responses.release();
    }

    @Override
    protected AppliedPolicies applied() {
        return options.getOption(ClientAdapter.APPLIED);
    }

    @Override
    public boolean hasHiddenHeaders() {
        return channel instanceof CustomizedChannel;
    }

    @Override
    public Attributes attributes() {
        return Attributes.EMPTY;
    }

    @Override
    public String authority() {
        return host;
    }

    @Override
    public String host() {
        return host;
    }

    @Override
    public boolean inheritsDeadline() {
        // A proxy copies its caller's deadline into the options.
        Deadline inherited = atCreation.context().getDeadline();
        return inherited != null
                && (options.getDeadline() == null || !options.getDeadline().isBefore(inherited));
    }

    @Override
    public @Nullable ResponseVariant responseVariant() {
        Map<CallOptions.Key<?>, Object> custom = GrpcInternals.customOptions(options, ClientExchange::isUserOption);
        return custom == null
                ? null
                : new ResponseVariant(
                        Arrays.asList(options.getMaxOutboundMessageSize(), options.getMaxInboundMessageSize()), custom);
    }

    /** False for the options that Ballast and the generated stubs set. */
    private static boolean isUserOption(Object option) {
        return !(option instanceof AppliedPolicies
                || option instanceof HedgeOf
                || option instanceof DrainingCall
                || option.getClass().getPackageName().equals("io.grpc.stub"));
    }

    @Override
    public Object conditions() {
        return Arrays.asList(
                options.isWaitForReady(),
                options.getCompressor(),
                compression,
                draining == null ? null : draining.drain);
    }

    @Override
    public @Nullable Object credentials() {
        return options.getCredentials();
    }

    @Override
    public boolean hasCredentials() {
        return options.getCredentials() != null;
    }

    @Override
    public void accept(Outcome outcome) {
        answered = true;
        if (draining != null) {
            draining.onLastAttempt(this, true);
        }
        LocalRefusals.remember(outcome);
        responses.finish(outcome);
    }

    /** Removes the context listener and the deadline timer. */
    void closed() {
        stopListening();
        if (deadlineTimer != null) {
            deadlineTimer.stop();
        }
    }
}
