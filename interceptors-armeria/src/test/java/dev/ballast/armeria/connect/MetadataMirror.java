package dev.ballast.armeria.connect;

import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.util.Set;

/** Sends some request headers back as response headers, before anything else, and others as trailers. */
final class MetadataMirror implements ServerInterceptor {
    private static final Set<Metadata.Key<?>> HEADERS =
            Set.of(text("x-head"), binary("x-head-bin"), text("x-both"), text("vary"));
    private static final Set<Metadata.Key<?>> TRAILERS = Set.of(text("x-tail"), binary("x-tail-bin"), text("x-both"));

    @Override
    public <I, O> ServerCall.Listener<I> interceptCall(
            ServerCall<I, O> call, Metadata request, ServerCallHandler<I, O> next) {
        Metadata early = new Metadata();
        early.merge(request, HEADERS);
        call.sendHeaders(early);
        return next.startCall(
                new SimpleForwardingServerCall<>(call) {
                    @Override
                    public void sendHeaders(Metadata alreadySent) {}

                    @Override
                    public void close(Status status, Metadata trailers) {
                        trailers.merge(request, TRAILERS);
                        super.close(status, trailers);
                    }
                },
                request);
    }

    private static Metadata.Key<String> text(String name) {
        return Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER);
    }

    private static Metadata.Key<byte[]> binary(String name) {
        return Metadata.Key.of(name, Metadata.BINARY_BYTE_MARSHALLER);
    }
}
