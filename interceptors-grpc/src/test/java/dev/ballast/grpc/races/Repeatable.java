package dev.ballast.grpc.races;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.MethodDescriptor;

/** Stands inside a client's chain, and keeps the in-process transport's own habits out of a property. */
public final class Repeatable implements ClientInterceptor {
    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        // The transport would measure the chain's virtual deadline in real time.
        return new SimpleForwardingClientCall<>(next.newCall(method, options.withDeadline(null))) {
            @Override
            public void cancel(String message, Throwable cause) {
                super.cancel(message, cause);
                // It ignores the cancel of a call that its server has closed, until all messages are read.
                request(1000);
            }
        };
    }
}
