package dev.ballast.grpc.scenario.harness;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;

/** Stands between a stub and the channel for one call, and records what the stub's listener is told. */
final class Recording implements ClientInterceptor {
    private static final AtomicLong IDS = new AtomicLong();

    final String id = Long.toString(IDS.incrementAndGet());
    final List<Metadata> headers = new CopyOnWriteArrayList<>();
    /** One entry for each {@code onClose}. */
    final List<Metadata> trailers = new CopyOnWriteArrayList<>();

    volatile ClientCall<?, ?> call;
    volatile boolean sent;

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        ClientCall<Q, R> recorded = new SimpleForwardingClientCall<>(next.newCall(method, options)) {
            @Override
            public void start(Listener<R> listener, Metadata requestHeaders) {
                requestHeaders.put(ServerWatch.CALL_ID, id);
                super.start(recorded(listener), requestHeaders);
                sent = !method.getType().clientSendsOneMessage();
            }

            @Override
            public void halfClose() {
                super.halfClose();
                sent = true;
            }
        };
        call = recorded;
        return recorded;
    }

    private <R> ClientCall.Listener<R> recorded(ClientCall.Listener<R> listener) {
        return new SimpleForwardingClientCallListener<>(listener) {
            @Override
            public void onHeaders(Metadata received) {
                headers.add(received);
                super.onHeaders(received);
            }

            @Override
            public void onClose(Status status, Metadata received) {
                trailers.add(received);
                super.onClose(status, received);
            }
        };
    }
}
