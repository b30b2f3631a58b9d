package dev.ballast.grpc.scenario;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.MethodDescriptor;
import io.grpc.testing.integration.AbstractInteropTest;
import java.util.concurrent.TimeUnit;

/** The client half of the interop cases, on a given channel. */
final class InteropClient extends AbstractInteropTest {
    private final Channel target;

    InteropClient(Channel target) {
        this.target = target;
    }

    @Override
    protected ManagedChannel createChannel() {
        return target instanceof ManagedChannel managed ? managed : new Unmanaged(target);
    }

    @Override
    protected ManagedChannelBuilder<?> createChannelBuilder() {
        throw new UnsupportedOperationException("The channel is given");
    }

    @Override
    protected boolean metricsExpected() {
        return false;
    }

    @Override
    protected int operationTimeoutMillis() {
        return 30_000;
    }

    /** The cases insist on a {@code ManagedChannel}; only {@code gracefulShutdown} manages it. */
    private static final class Unmanaged extends ManagedChannel {
        private final Channel delegate;

        Unmanaged(Channel delegate) {
            this.delegate = delegate;
        }

        @Override
        public <Q, R> ClientCall<Q, R> newCall(MethodDescriptor<Q, R> method, CallOptions options) {
            return delegate.newCall(method, options);
        }

        @Override
        public String authority() {
            return delegate.authority();
        }

        @Override
        public ManagedChannel shutdown() {
            throw new UnsupportedOperationException("This transport's channel cannot be shut down");
        }

        @Override
        public ManagedChannel shutdownNow() {
            return shutdown();
        }

        @Override
        public boolean isShutdown() {
            return false;
        }

        @Override
        public boolean isTerminated() {
            return false;
        }

        @Override
        public boolean awaitTermination(long timeout, TimeUnit unit) {
            return false;
        }
    }
}
