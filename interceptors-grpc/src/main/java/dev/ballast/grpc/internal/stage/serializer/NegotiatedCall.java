package dev.ballast.grpc.internal.stage.serializer;

import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import org.jspecify.annotations.Nullable;

/** A call that has settled on binary or JSON. */
final class NegotiatedCall<Q, R> extends Transcoder.Negotiated<Q, R> {

    private final NegotiatingMarshaller<Q> requests;
    private final NegotiatingMarshaller<R> responses;
    private final boolean json;

    private NegotiatedCall(
            ServerCall<Q, R> call,
            NegotiatingMarshaller<Q> requests,
            NegotiatingMarshaller<R> responses,
            boolean json) {
        super(call);
        this.requests = requests;
        this.responses = responses;
        this.json = json;
    }

    /** Null if the method has no negotiating marshallers. Otherwise the headers are made those of a binary call. */
    static <Q, R> @Nullable NegotiatedCall<Q, R> of(ServerCall<Q, R> call, Metadata headers, boolean json) {
        MethodDescriptor<Q, R> method = call.getMethodDescriptor();
        if (!(method.getRequestMarshaller() instanceof NegotiatingMarshaller<Q> requests
                && method.getResponseMarshaller() instanceof NegotiatingMarshaller<R> responses)) {
            return null;
        }
        if (json) {
            JsonHeaders.settle(headers);
        }
        return new NegotiatedCall<>(call, requests, responses, json);
    }

    @Override
    public Object decode(Q parsed) {
        return requests.accept(parsed, json);
    }

    @Override
    public void sendHeaders(Metadata headers) {
        if (json) {
            headers.discardAll(JsonHeaders.CODEC);
            headers.put(JsonHeaders.CODEC, JsonHeaders.JSON);
        }
        super.sendHeaders(headers);
    }

    @Override
    public void sendMessage(R message) {
        super.sendMessage(json ? responses.asJson(message) : message);
    }
}
