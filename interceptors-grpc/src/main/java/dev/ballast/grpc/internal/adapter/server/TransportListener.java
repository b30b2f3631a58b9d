package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import io.grpc.ServerCall;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/** Forwards the transport's callbacks to the exchange. */
final class TransportListener<Q> extends ServerCall.Listener<Q> {
    private final ServerExchange<Q, ?> exchange;
    private final Transcoder.@Nullable Negotiated<Q, ?> negotiated;

    TransportListener(ServerExchange<Q, ?> exchange, Transcoder.@Nullable Negotiated<Q, ?> negotiated) {
        this.exchange = exchange;
        this.negotiated = negotiated;
    }

    @Override
    public void onMessage(Q message) {
        Object decoded = negotiated == null ? message : negotiated.decode(message);
        if (decoded instanceof Status unreadable) {
            exchange.abort(unreadable);
        } else {
            exchange.received(decoded);
        }
    }

    @Override
    public void onHalfClose() {
        exchange.halfClosed();
    }

    @Override
    public void onReady() {
        exchange.ready();
    }

    @Override
    public void onEvent(Object event) {
        exchange.eventTriggered(event);
    }

    @Override
    public void onComplete() {
        exchange.terminated(HandlerCallbacks.Event.COMPLETE);
    }

    @Override
    public void onCancel() {
        exchange.terminated(HandlerCallbacks.Event.CANCEL);
    }
}
