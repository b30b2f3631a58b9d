package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.ClientCall;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.Metadata;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/**
 * Wraps a client's inner call where a custom interceptor has changed the thread context, for example the MDC. Calls
 * into it run with those changes, and its callbacks to the application run without them.
 */
public final class ContextSwitchingCall<Q, R> extends SimpleForwardingClientCall<Q, R> {
    private final CallContext threadContext;

    private ContextSwitchingCall(ClientCall<Q, R> inner, CallContext threadContext) {
        super(inner);
        this.threadContext = threadContext;
    }

    /** Returns the call itself if nothing was changed. */
    public static <Q, R> ClientCall<Q, R> of(ClientCall<Q, R> inner, CallContext threadContext) {
        return threadContext.outerThread() == null ? inner : new ContextSwitchingCall<>(inner, threadContext);
    }

    @Override
    public void start(Listener<R> listener, Metadata headers) {
        super.start(new Outward(listener), headers);
    }

    @Override
    public void sendMessage(Q message) {
        threadContext.inwardWithContext(() -> super.sendMessage(message));
    }

    @Override
    public void halfClose() {
        threadContext.inwardWithContext(super::halfClose);
    }

    @Override
    public void cancel(@Nullable String message, @Nullable Throwable cause) {
        threadContext.inwardWithContext(() -> super.cancel(message, cause));
    }

    private final class Outward extends Listener<R> {
        private final Listener<R> listener;

        Outward(Listener<R> listener) {
            this.listener = listener;
        }

        @Override
        public void onHeaders(Metadata headers) {
            threadContext.outward(() -> listener.onHeaders(headers));
        }

        @Override
        public void onMessage(R message) {
            threadContext.outward(() -> listener.onMessage(message));
        }

        @Override
        public void onReady() {
            threadContext.outward(listener::onReady);
        }

        @Override
        public void onClose(Status status, Metadata trailers) {
            threadContext.outward(() -> listener.onClose(status, trailers));
        }
    }
}
