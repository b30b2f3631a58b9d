package dev.ballast.grpc.internal.stage.serializer;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import dev.ballast.grpc.internal.json.JsonCodec;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.io.IOException;
import java.io.InputStream;

/** Makes a client's attempts send and receive JSON. */
record JsonClient(JsonCodec codec) implements Transcoder {
    /** Returns the method with JSON marshallers, and adds the JSON header. A non-protobuf method is left unchanged. */
    @Override
    public <Q, R> MethodDescriptor<Q, R> prepare(MethodDescriptor<Q, R> method, Metadata headers) {
        Message request = GrpcMethod.prototype(method.getRequestMarshaller());
        Message response = GrpcMethod.prototype(method.getResponseMarshaller());
        if (request == null || response == null) {
            return method;
        }
        JsonHeaders.markAsJson(headers);
        return method.toBuilder(
                        new JsonMarshaller<Q>(codec, request, method), new JsonMarshaller<R>(codec, response, method))
                .build();
    }

    private record JsonMarshaller<T>(JsonCodec codec, Message prototype, MethodDescriptor<?, ?> method)
            implements MethodDescriptor.Marshaller<T> {
        @Override
        public InputStream stream(T message) {
            try {
                return new KnownLengthStream(codec.print((Message) message, method));
            } catch (InvalidProtocolBufferException e) {
                throw failure("The request cannot be written as JSON: ", e);
            }
        }

        @Override
        @SuppressWarnings("unchecked") // The prototype is a T.
        public T parse(InputStream stream) {
            try {
                return (T) codec.parse(KnownLengthStream.readAll(stream), prototype, method);
            } catch (IOException e) {
                throw failure("The response is not the JSON that was asked for: ", e);
            }
        }

        private static StatusRuntimeException failure(String prefix, IOException cause) {
            return Status.INTERNAL
                    .withDescription(prefix + cause.getMessage())
                    .withCause(cause)
                    .asRuntimeException();
        }
    }
}
