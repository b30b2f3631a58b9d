package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.Context;
import io.grpc.ForwardingClientCall;
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * A call on a {@link DrainingChannel}. It holds the {@link Drain} from its start until a chain's exchange takes over,
 * which knows exactly when no further attempt can follow.
 *
 * <p>Only where a user's own interceptor keeps the call from every chain must the listener show that moment. That is a
 * last resort, because a blocking stub runs no callback until the application reads.
 */
final class DrainingCall<Q, R> extends ForwardingClientCall<Q, R> {
    static final CallOptions.Key<DrainingCall<?, ?>> KEY = CallOptions.Key.create("dev.ballast.drain");

    final Drain drain;
    private final @Nullable Executor executor;
    private volatile ClientCall<Q, R> delegate;

    DrainingCall(Drain drain, Channel chain, MethodDescriptor<Q, R> method, CallOptions options) {
        this.drain = drain;
        this.executor = options.getExecutor();
        this.delegate = chain.newCall(method, options.withOption(KEY, this));
    }

    /** The exchange becomes a holder, and must release itself. Of nested chains, each has its own. */
    void handOverTo(Exchange exchange) {
        drain.hold(exchange);
        release();
    }

    @Override
    public void start(Listener<R> listener, Metadata headers) {
        // Hold first, so that a concurrent shutdown either waits for this call or is seen by it.
        drain.hold(this);
        if (drain.isShutdown()) {
            release();
            delegate = new RefusedCall<>(executor);
        }
        try {
            super.start(new ReleasingListener(listener), headers);
        } catch (RuntimeException | Error e) {
            release();
            throw e;
        }
    }

    @Override
    public void cancel(@Nullable String message, @Nullable Throwable cause) {
        try {
            super.cancel(message, cause);
        } finally {
            release();
        }
    }

    @Override
    protected ClientCall<Q, R> delegate() {
        return delegate;
    }

    private void release() {
        drain.release(this);
    }

    private final class ReleasingListener extends SimpleForwardingClientCallListener<R> {
        ReleasingListener(Listener<R> listener) {
            super(listener);
        }

        @Override
        public void onHeaders(Metadata headers) {
            release();
            super.onHeaders(headers);
        }

        @Override
        public void onClose(Status status, Metadata trailers) {
            release();
            super.onClose(status, trailers);
        }
    }

    /** A call that starts after the shutdown. */
    private static final class RefusedCall<Q, R> extends ClientCall<Q, R> {
        private final @Nullable Executor executor;

        RefusedCall(@Nullable Executor executor) {
            this.executor = executor;
        }

        @Override
        public void start(Listener<R> listener, Metadata headers) {
            Runnable close = Context.current().wrap(() -> listener.onClose(Drain.SHUT_DOWN, new Metadata()));
            if (executor == null) {
                Environment.current().runSoon(close);
            } else {
                executor.execute(close);
            }
        }

        @Override
        public boolean isReady() {
            return false;
        }

        @Override
        public void request(int messages) {}

        @Override
        public void cancel(@Nullable String message, @Nullable Throwable cause) {}

        @Override
        public void halfClose() {}

        @Override
        public void sendMessage(Q message) {}
    }
}
