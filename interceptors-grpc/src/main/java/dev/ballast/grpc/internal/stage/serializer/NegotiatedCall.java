package dev.ballast.grpc.internal.stage.serializer;

import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import io.grpc.Metadata;
import io.grpc.ServerCall;

/** A server call whose format, binary or JSON, has been determined from its headers. */
final class NegotiatedCall<Q, R> extends Transcoder.Negotiated<Q, R> {
    private final NegotiatingMarshaller<Q> requests;
    private final NegotiatingMarshaller<R> responses;
    private final boolean json;

    NegotiatedCall(
            ServerCall<Q, R> call,
            NegotiatingMarshaller<Q> requests,
            NegotiatingMarshaller<R> responses,
            boolean json) {
        super(call);
        this.requests = requests;
        this.responses = responses;
        this.json = json;
    }

    @Override
    public Object decode(Q parsed) {
        return requests.resolveRequest(parsed, json);
    }

    @Override
    public void sendHeaders(Metadata headers) {
        if (json) {
            JsonHeaders.markAsJson(headers);
        }
        super.sendHeaders(headers);
    }

    @Override
    public void sendMessage(R message) {
        super.sendMessage(json ? responses.asJson(message) : message);
    }
}
