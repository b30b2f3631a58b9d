package dev.ballast.grpc.internal.proxy;

import dev.ballast.grpc.internal.adapter.exchange.ReusableMessage;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor.MethodType;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Connects an incoming call to an upstream call. It needs no lock, since each call is written to only from the other's
 * listener, whose callbacks are serialized.
 *
 * <p>If the method takes a single request, the upstream call starts only at the half-close. So a call that is refused
 * or cancelled before then costs the upstream nothing.
 */
final class ProxiedCall<Q, R, U, V> extends ServerCall.Listener<Q> {
    private final ProxiedMethod<Q, R, U, V> method;
    private final ServerCall<Q, R> incoming;
    private final Metadata headers;
    private final MethodType type;
    private final FlowController requests;
    private final FlowController responses;

    private volatile @Nullable ClientCall<U, V> upstream;
    private volatile boolean ended;
    private @Nullable Object singleRequest;

    ProxiedCall(ProxiedMethod<Q, R, U, V> method, ServerCall<Q, R> incoming, Metadata headers) {
        this.method = method;
        this.incoming = incoming;
        this.headers = headers;
        type = method.served().getType();
        requests = new FlowController(
                type.clientSendsOneMessage(),
                incoming::request,
                () -> upstream().isReady());
        responses = new FlowController(
                type.serverSendsOneMessage(), count -> upstream().request(count), incoming::isReady);
    }

    ServerCall.Listener<Q> start() {
        if (!type.clientSendsOneMessage()) {
            startUpstream();
        }
        requests.start();
        return this;
    }

    @Override
    public void onMessage(Q request) {
        if (ended) {
            return;
        }
        if (!type.clientSendsOneMessage()) {
            upstream().sendMessage(method.toUpstreamRequest(request));
            requests.onForwarded();
        } else if (singleRequest == null) {
            singleRequest = ReusableMessage.keep(request);
        } else {
            close(Status.INTERNAL.withDescription("Too many requests"), new Metadata());
        }
    }

    @Override
    public void onHalfClose() {
        if (ended) {
            return;
        }
        if (type.clientSendsOneMessage()) {
            if (singleRequest == null) {
                close(Status.INTERNAL.withDescription("Half-closed without a request"), new Metadata());
                return;
            }
            @SuppressWarnings("unchecked") // onMessage stored a Q.
            U request = method.toUpstreamRequest((Q) ReusableMessage.use(singleRequest));
            singleRequest = null;
            startUpstream();
            upstream().sendMessage(request);
        }
        upstream().halfClose();
    }

    @Override
    public void onReady() {
        responses.requestIfReady();
    }

    @Override
    public void onCancel() {
        cancelUpstream("The proxy's caller cancelled");
    }

    @Override
    public void onComplete() {
        cancelUpstream("The proxy ended the call");
    }

    private void cancelUpstream(String reason) {
        ClientCall<U, V> call = upstream;
        if (!ended) {
            ended = true;
            if (call != null) {
                call.cancel(reason, null);
            }
        }
    }

    private void startUpstream() {
        ClientCall<U, V> call = method.newCall();
        upstream = call;
        call.start(new UpstreamListener(), headers);
        responses.start();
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

    private final class UpstreamListener extends ClientCall.Listener<V> {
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
            // A client interceptor that produces the response itself may send no headers.
            if (!headersSent) {
                onHeaders(new Metadata());
            }
            if (!ended) {
                incoming.sendMessage(method.toServedResponse(response));
                responses.onForwarded();
            }
        }

        @Override
        public void onReady() {
            requests.requestIfReady();
        }

        @Override
        public void onClose(Status status, Metadata trailers) {
            close(status, ForwardedHeaders.ofResponse(trailers));
        }
    }
}
