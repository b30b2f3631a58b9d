package dev.ballast.grpc.scenario.harness;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;

/** Stands inside a client's interceptors, and counts how often each attempt is told of its close. */
final class ClientWatch implements ClientInterceptor {
    private final Queue<AtomicInteger> closes = new ConcurrentLinkedQueue<>();

    void awaitOneCloseEach() {
        Eventually.asserted(
                () -> assertThat(closes).as("onClose callbacks of each attempt").allMatch(count -> count.get() == 1));
    }

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
            @Override
            public void start(Listener<R> listener, Metadata headers) {
                AtomicInteger count = new AtomicInteger();
                closes.add(count);
                super.start(
                        new SimpleForwardingClientCallListener<>(listener) {
                            @Override
                            public void onClose(Status status, Metadata trailers) {
                                count.incrementAndGet();
                                super.onClose(status, trailers);
                            }
                        },
                        headers);
            }
        };
    }
}
