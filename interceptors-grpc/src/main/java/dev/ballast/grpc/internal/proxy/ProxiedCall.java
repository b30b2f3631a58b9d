package dev.ballast.grpc.internal.proxy;

import dev.ballast.grpc.internal.adapter.exchange.Replay;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor.MethodType;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Joins an incoming call to an upstream call. It needs no lock, since each call is written to only from the other's
 * listener, whose callbacks are serialized.
 *
 * <p>A method with one request goes upstream only when that request is complete, so a call that is refused or
 * abandoned before then costs the upstream nothing.
 */
final class ProxiedCall<Q, R, U, V> extends ServerCall.Listener<Q> {
    private final Upstream<Q, R, U, V> target;
    private final ServerCall<Q, R> incoming;
    private final Metadata headers;
    private final MethodType kind;
    private final Valve requests;
    private final Valve responses;

    private volatile @Nullable ClientCall<U, V> upstream;
    private volatile boolean ended;
    private @Nullable Object onlyRequest;

    ProxiedCall(Upstream<Q, R, U, V> target, ServerCall<Q, R> incoming, Metadata headers) {
        this.target = target;
        this.incoming = incoming;
        this.headers = headers;
        kind = target.served().getType();
        requests = new Valve(
                kind.clientSendsOneMessage(),
                incoming::request,
                () -> upstream().isReady());
        responses = new Valve(kind.serverSendsOneMessage(), count -> upstream().request(count), incoming::isReady);
    }

    ServerCall.Listener<Q> start() {
        if (!kind.clientSendsOneMessage()) {
            startUpstream();
        }
        requests.open();
        return this;
    }

    @Override
    public void onMessage(Q request) {
        if (ended) {
            return;
        }
        if (!kind.clientSendsOneMessage()) {
            upstream().sendMessage(target.upstreamRequest(request));
            requests.passed();
        } else if (onlyRequest == null) {
            onlyRequest = Replay.keep(request);
        } else {
            close(Status.INTERNAL.withDescription("Too many requests"), new Metadata());
        }
    }

    @Override
    public void onHalfClose() {
        if (ended) {
            return;
        }
        if (kind.clientSendsOneMessage()) {
            if (onlyRequest == null) {
                close(Status.INTERNAL.withDescription("Half-closed without a request"), new Metadata());
                return;
            }
            @SuppressWarnings("unchecked") // It was kept from a Q.
            U request = target.upstreamRequest((Q) Replay.use(onlyRequest));
            onlyRequest = null;
            startUpstream();
            upstream().sendMessage(request);
        }
        upstream().halfClose();
    }

    @Override
    public void onReady() {
        responses.resume();
    }

    @Override
    public void onCancel() {
        abandon("The proxy's caller cancelled");
    }

    @Override
    public void onComplete() {
        abandon("The proxy ended the call");
    }

    private void abandon(String reason) {
        ClientCall<U, V> call = upstream;
        if (!ended) {
            ended = true;
            if (call != null) {
                call.cancel(reason, null);
            }
        }
    }

    private void startUpstream() {
        ClientCall<U, V> call = target.newCall();
        upstream = call;
        call.start(new Answer(), headers);
        responses.open();
    }

    private ClientCall<U, V> upstream() {
        return Objects.requireNonNull(upstream);
    }

    private void close(Status status, Metadata trailers) {
        if (!ended) {
            ended = true;
            incoming.close(status, trailers);
        }
    }

    private final class Answer extends ClientCall.Listener<V> {
        private boolean headersSent;

        @Override
        public void onHeaders(Metadata responseHeaders) {
            if (!ended && !headersSent) {
                headersSent = true;
                incoming.sendHeaders(ForwardedHeaders.ofResponse(responseHeaders));
            }
        }

        @Override
        public void onMessage(V response) {
            // A client interceptor that answers by itself may send no headers.
            if (!headersSent) {
                onHeaders(new Metadata());
            }
            if (!ended) {
                incoming.sendMessage(target.servedResponse(response));
                responses.passed();
            }
        }

        @Override
        public void onReady() {
            requests.resume();
        }

        @Override
        public void onClose(Status status, Metadata trailers) {
            close(status, ForwardedHeaders.ofResponse(trailers));
        }
    }
}
