package dev.ballast.examples.web;

import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.util.Set;

/** Sends two request headers back, as response headers and as trailers. */
final class EchoHeaders implements ServerInterceptor {
    private static final Set<Metadata.Key<?>> ECHOED = Set.of(
            Metadata.Key.of("x-echo", Metadata.ASCII_STRING_MARSHALLER),
            Metadata.Key.of("x-echo-bin", Metadata.BINARY_BYTE_MARSHALLER));

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata request, ServerCallHandler<Q, R> next) {
        return next.startCall(
                new SimpleForwardingServerCall<>(call) {
                    @Override
                    public void sendHeaders(Metadata headers) {
                        headers.merge(request, ECHOED);
                        super.sendHeaders(headers);
                    }

                    @Override
                    public void close(Status status, Metadata trailers) {
                        trailers.merge(request, ECHOED);
                        super.close(status, trailers);
                    }
                },
                request);
    }
}
