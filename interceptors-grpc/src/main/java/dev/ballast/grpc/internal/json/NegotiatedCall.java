package dev.ballast.grpc.internal.json;

import io.grpc.ForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/** A server call whose codec is settled. Everything inside it sees a plain binary call. */
public final class NegotiatedCall<Q, R> extends ForwardingServerCall.SimpleForwardingServerCall<Q, R> {
    public static final Status NOT_WRAPPED = Status.UNIMPLEMENTED.withDescription(
            "This method does not speak JSON: add its protobuf service with chain.wrap(service), not with intercept alone");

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
    public static <Q, R> @Nullable NegotiatedCall<Q, R> of(ServerCall<Q, R> call, Metadata headers, boolean json) {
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

    /** The request, or the {@link Status} to refuse it with. */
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

    @Override
    public MethodDescriptor<Q, R> getMethodDescriptor() {
        return NegotiatingMarshaller.plain(super.getMethodDescriptor());
    }
}
