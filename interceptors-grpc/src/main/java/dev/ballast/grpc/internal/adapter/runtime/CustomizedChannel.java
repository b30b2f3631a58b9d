package dev.ballast.grpc.internal.adapter.runtime;

import dev.ballast.core.internal.pipeline.ThreadContext;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;

/** A channel for one call. It starts each attempt with the {@link GrpcRuntime#callSettings} of the caller's thread. */
public final class CustomizedChannel extends Channel {
    private final Channel next;
    private final ThreadContext settings;

    private CustomizedChannel(Channel next, ThreadContext settings) {
        this.next = next;
        this.settings = settings;
    }

    /** Returns the channel itself if this thread has no such settings. */
    public static Channel capture(Channel next) {
        ThreadContext settings = GrpcRuntime.INSTALLED.callSettings();
        return settings == null ? next : new CustomizedChannel(next, settings);
    }

    @Override
    public <Q, R> ClientCall<Q, R> newCall(MethodDescriptor<Q, R> method, CallOptions options) {
        return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
            @Override
            public void start(ClientCall.Listener<R> listener, Metadata headers) {
                settings.run(() -> super.start(listener, headers));
            }
        };
    }

    @Override
    public String authority() {
        return next.authority();
    }
}
