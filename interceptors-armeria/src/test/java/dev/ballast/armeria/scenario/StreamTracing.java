package dev.ballast.armeria.scenario;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ClientStreamTracer;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.List;

/** Tells a call's stream tracers what passes. Armeria's client ignores them, and many interop cases read them. */
final class StreamTracing implements ClientInterceptor {
    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        List<ClientStreamTracer> tracers = options.getStreamTracerFactories().stream()
                .map(factory -> factory.newClientStreamTracer(
                        ClientStreamTracer.StreamInfo.newBuilder().build(), new Metadata()))
                .toList();
        return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
            private int sent;

            @Override
            public void start(ClientCall.Listener<R> listener, Metadata headers) {
                tracers.forEach(ClientStreamTracer::outboundHeaders);
                super.start(traced(listener, tracers), headers);
            }

            @Override
            public void sendMessage(Q message) {
                int index = sent++;
                tracers.forEach(tracer -> tracer.outboundMessage(index));
                tracers.forEach(tracer -> tracer.outboundMessageSent(index, -1, -1));
                super.sendMessage(message);
            }
        };
    }

    private static <R> ClientCall.Listener<R> traced(
            ClientCall.Listener<R> listener, List<ClientStreamTracer> tracers) {
        return new SimpleForwardingClientCallListener<>(listener) {
            private int received;

            @Override
            public void onMessage(R message) {
                int index = received++;
                tracers.forEach(tracer -> tracer.inboundMessage(index));
                tracers.forEach(tracer -> tracer.inboundMessageRead(index, -1, -1));
                super.onMessage(message);
            }

            @Override
            public void onClose(Status status, Metadata trailers) {
                tracers.forEach(tracer -> tracer.streamClosed(status));
                super.onClose(status, trailers);
            }
        };
    }
}
