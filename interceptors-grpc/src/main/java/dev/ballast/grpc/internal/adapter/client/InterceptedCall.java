package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.Route;
import dev.ballast.grpc.internal.adapter.runtime.CustomizedChannel;
import dev.ballast.grpc.internal.adapter.runtime.GrpcRuntime;
import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/** The call that the application holds. It checks the order of use, as grpc-java's does, and tells the exchange. */
final class InterceptedCall<Q, R> extends ClientCall<Q, R> {
    private final Route route;
    private final MethodDescriptor<Q, R> method;
    private final CallOptions options;
    private final Channel channel;
    private final CallContext threadContext = CallContext.capture(GrpcRuntime.INSTALLED.threadContext());
    private volatile @Nullable ClientExchange<Q, R> exchange;
    private volatile @Nullable Status cancelled;
    private boolean halfClosed;

    InterceptedCall(Route route, MethodDescriptor<Q, R> method, CallOptions options, Channel channel) {
        this.route = route;
        this.method = method;
        this.options = options;
        this.channel = channel;
    }

    @Override
    public void start(ClientCall.Listener<R> listener, Metadata headers) {
        check(exchange == null, "Already started");
        ClientExchange<Q, R> started = new ClientExchange<>(
                route,
                method,
                options,
                CustomizedChannel.capture(channel),
                headers,
                threadContext,
                threadContext.now(),
                listener);
        exchange = started;
        Status early = cancelled;
        if (early != null) {
            started.abort(early);
        }
        started.start();
    }

    @Override
    public void request(int messages) {
        if (messages < 0) {
            throw new IllegalArgumentException("Number requested must be non-negative");
        }
        started().responses.request(messages);
    }

    @Override
    public void sendMessage(Q message) {
        open().send(message);
    }

    @Override
    public void halfClose() {
        ClientExchange<Q, R> open = open();
        halfClosed = true;
        open.halfClose();
    }

    @Override
    public void cancel(@Nullable String message, @Nullable Throwable cause) {
        Status status = Status.CANCELLED
                .withDescription(message != null ? message : "Call cancelled without message")
                .withCause(cause);
        cancelled = status;
        ClientExchange<Q, R> started = exchange;
        if (started != null) {
            started.abort(status);
        }
    }

    @Override
    public void setMessageCompression(boolean enabled) {
        started().setMessageCompression(enabled);
    }

    @Override
    public boolean isReady() {
        ClientExchange<Q, R> started = exchange;
        return started != null && !halfClosed && started.isReady();
    }

    @Override
    public Attributes getAttributes() {
        ClientExchange<Q, R> started = exchange;
        ClientCall<?, ?> live = started == null ? null : started.responses.live();
        return live == null ? Attributes.EMPTY : live.getAttributes();
    }

    private ClientExchange<Q, R> open() {
        check(cancelled == null, "call was cancelled");
        check(!halfClosed, "call was half-closed");
        return started();
    }

    private ClientExchange<Q, R> started() {
        ClientExchange<Q, R> started = exchange;
        if (started == null) {
            throw new IllegalStateException("Not started");
        }
        return started;
    }

    private static void check(boolean condition, String otherwise) {
        if (!condition) {
            throw new IllegalStateException(otherwise);
        }
    }
}
