package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ConnectivityState;
import io.grpc.Context;
import io.grpc.ForwardingClientCall;
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** A chain in front of a channel that is shut down only when no call of the chain can need another attempt. */
public final class DrainingChannel extends ManagedChannel {
    private static final CallOptions.Key<Accepted> ACCEPTED = CallOptions.Key.create("dev.ballast.accepted");
    private static final Status SHUT_DOWN = Status.UNAVAILABLE.withDescription("Channel shutdown invoked");
    private static final Status SHUT_DOWN_NOW = Status.UNAVAILABLE.withDescription("Channel shutdownNow invoked");

    private final ManagedChannel channel;
    private final Channel intercepted;
    private final Set<Accepted> calls = ConcurrentHashMap.newKeySet();

    /** The accepted calls, plus one until {@link #shutdown}. Once it is zero, the channel is shut down. */
    private final AtomicInteger users = new AtomicInteger(1);

    private final AtomicBoolean shutDown = new AtomicBoolean();
    private volatile boolean shutDownNow;

    public DrainingChannel(ManagedChannel channel, Channel intercepted) {
        this.channel = channel;
        this.intercepted = intercepted;
    }

    /** Null unless the call came through such a channel. */
    static @Nullable Accepted accepted(CallOptions options) {
        return options.getOption(ACCEPTED);
    }

    static boolean refusedWith(Status status) {
        return status.equals(SHUT_DOWN) || status.equals(SHUT_DOWN_NOW);
    }

    @Override
    public <Q, R> ClientCall<Q, R> newCall(MethodDescriptor<Q, R> method, CallOptions options) {
        Accepted accepted = new Accepted();
        ClientCall<Q, R> call = intercepted.newCall(method, options.withOption(ACCEPTED, accepted));
        return new ForwardingClientCall<>() {
            private volatile @Nullable ClientCall<Q, R> refused;

            @Override
            public void start(Listener<R> listener, Metadata headers) {
                if (!accepted.enter()) {
                    refused = new Refused<>(options.getExecutor());
                    super.start(listener, headers);
                    return;
                }
                try {
                    super.start(accepted.leaving(listener), headers);
                    accepted.started();
                } catch (RuntimeException | Error e) {
                    accepted.leave();
                    throw e;
                }
            }

            @Override
            public void cancel(@Nullable String message, @Nullable Throwable cause) {
                try {
                    super.cancel(message, cause);
                } finally {
                    accepted.leave();
                }
            }

            @Override
            protected ClientCall<Q, R> delegate() {
                return Objects.requireNonNullElse(refused, call);
            }
        };
    }

    @Override
    public ManagedChannel shutdown() {
        if (shutDown.compareAndSet(false, true)) {
            release();
        }
        return this;
    }

    private void release() {
        if (users.decrementAndGet() == 0) {
            channel.shutdown();
        }
    }

    @Override
    public ManagedChannel shutdownNow() {
        shutDownNow = true;
        shutdown();
        channel.shutdownNow();
        calls.forEach(Accepted::abort);
        return this;
    }

    @Override
    public boolean isShutdown() {
        return shutDown.get() || channel.isShutdown();
    }

    @Override
    public boolean isTerminated() {
        return channel.isTerminated();
    }

    @Override
    public boolean awaitTermination(long timeout, TimeUnit unit) throws InterruptedException {
        return channel.awaitTermination(timeout, unit);
    }

    @Override
    public String authority() {
        return channel.authority();
    }

    @Override
    public ConnectivityState getState(boolean requestConnection) {
        return channel.getState(requestConnection);
    }

    @Override
    public void notifyWhenStateChanged(ConnectivityState source, Runnable callback) {
        channel.notifyWhenStateChanged(source, callback);
    }

    @Override
    public void resetConnectBackoff() {
        channel.resetConnectBackoff();
    }

    @Override
    public void enterIdle() {
        channel.enterIdle();
    }

    @Override
    public String toString() {
        return channel.toString();
    }

    /**
     * A call, from its start until it needs no further attempt. From then on, the channel itself waits for it. Its listener
     * would tell of that too late, since a blocking stub runs no callback until the application reads.
     */
    final class Accepted {
        private volatile @Nullable Exchange exchange;
        private volatile boolean nested;
        private volatile boolean unguarded;

        DrainingChannel owner() {
            return DrainingChannel.this;
        }

        /** A chain has let the call pass, having no stage for it. */
        void passed() {
            unguarded = true;
        }

        void started() {
            if (unguarded && exchange == null) {
                leave();
            }
        }

        /** An exchange will make no further attempt. If it has not ended, one inside it still may. */
        void settled(Exchange by, boolean ended) {
            if (by == exchange && (ended || !nested)) {
                leave();
            }
        }

        boolean enter() {
            // Counted first, so that a shutdown either sees this call or is seen by it.
            users.incrementAndGet();
            calls.add(this);
            if (isShutdown()) {
                leave();
                return false;
            }
            return true;
        }

        void leave() {
            if (calls.remove(this)) {
                release();
            }
        }

        /** Lets {@link #shutdownNow} reach a call that is waiting in the chain. */
        void watch(Exchange started) {
            // The outermost chain's exchange ends those inside it.
            if (exchange == null) {
                exchange = started;
            } else {
                nested = true;
            }
            if (shutDownNow) {
                started.abort(SHUT_DOWN_NOW);
            }
        }

        void abort() {
            Exchange watched = exchange;
            if (watched != null) {
                watched.environment().runSoon(() -> watched.threadContext().run(() -> watched.abort(SHUT_DOWN_NOW)));
            }
        }

        <R> ClientCall.Listener<R> leaving(ClientCall.Listener<R> listener) {
            return new SimpleForwardingClientCallListener<>(listener) {
                @Override
                public void onHeaders(Metadata headers) {
                    leave();
                    super.onHeaders(headers);
                }

                @Override
                public void onClose(Status status, Metadata trailers) {
                    leave();
                    super.onClose(status, trailers);
                }
            };
        }
    }

    /** A call that starts after the shutdown. */
    private static final class Refused<Q, R> extends ClientCall<Q, R> {
        private final @Nullable Executor executor;

        Refused(@Nullable Executor executor) {
            this.executor = executor;
        }

        @Override
        public void start(Listener<R> listener, Metadata headers) {
            Runnable close = Context.current().wrap(() -> listener.onClose(SHUT_DOWN, new Metadata()));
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
