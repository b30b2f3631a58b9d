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
 * A call on a {@link DrainingChannel}. It holds the {@link Drain} from its start until it can need no further attempt.
 *
 * <p>The outermost chain reports that moment if it can, since a blocking stub runs no callback until the application
 * reads. Where an interceptor or a nested chain hides it, the hold ends when the application sees headers or an end.
 */
final class DrainingCall<Q, R> extends ForwardingClientCall<Q, R> {
    static final CallOptions.Key<DrainingCall<?, ?>> KEY = CallOptions.Key.create("dev.ballast.drain");

    final Drain drain;
    private final @Nullable Executor executor;
    private volatile ClientCall<Q, R> delegate;
    private volatile @Nullable Exchange outermost;
    private volatile boolean hasNestedChain;
    private volatile boolean passedThrough;
    private boolean started;

    DrainingCall(Drain drain, Channel chain, MethodDescriptor<Q, R> method, CallOptions options) {
        this.drain = drain;
        this.executor = options.getExecutor();
        this.delegate = chain.newCall(method, options.withOption(KEY, this));
    }

    /** Called by a chain that has no stage for this call. */
    void onPassedThrough() {
        passedThrough = true;
    }

    void onExchangeStarted(Exchange exchange) {
        if (outermost == null) {
            outermost = exchange;
        } else {
            hasNestedChain = true;
        }
        if (drain.isShutdownNow()) {
            exchange.abort(Drain.SHUT_DOWN_NOW);
        }
    }

    /** Called when an exchange will start no further attempt. Unless it has ended, a nested chain still may. */
    void onLastAttempt(Exchange exchange, boolean ended) {
        if (exchange == outermost && (ended || !hasNestedChain)) {
            release();
        }
    }

    /** Ends the call if it is waiting in a chain, where the channel's own {@code shutdownNow} cannot reach it. */
    void abort() {
        Exchange exchange = outermost;
        if (exchange != null) {
            exchange.environment()
                    .runSoon(() -> exchange.threadContext().run(() -> exchange.abort(Drain.SHUT_DOWN_NOW)));
        }
    }

    @Override
    public void start(Listener<R> listener, Metadata headers) {
        if (started) {
            throw new IllegalStateException("Already started");
        }
        started = true;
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
        if (passedThrough && outermost == null) {
            release();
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
