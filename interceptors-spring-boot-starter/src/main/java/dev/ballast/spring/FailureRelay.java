package dev.ballast.spring;

import io.grpc.Attributes;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;
import org.springframework.core.PriorityOrdered;

/**
 * Lets the interceptors outside the chain map a handler's exception to a status. There is one instance for each call.
 *
 * <pre>
 * Entry -> outer interceptors -> ServerChain -> the chain, with RelayPolicy -> FailureRecorder -> handler
 * </pre>
 *
 * <p>The chain catches what a handler throws, so the outer interceptors would never see it. Instead:
 *
 * <ol>
 *   <li>{@link FailureRecorder} records the exception, and {@link RelayPolicy} holds back the call's outcome.
 *   <li>{@link RelayListener} rethrows the exception into the outer interceptors, which close the call.
 *   <li>This class intercepts that close and resumes the chain with it, so breaker, log and meters see that status.
 *   <li>The chain's own close goes straight to the transport, so each interceptor sees only one close.
 * </ol>
 */
final class FailureRelay<Q, R> extends SimpleForwardingServerCall<Q, R> {
    static final Attributes.Key<FailureRelay<?, ?>> KEY = Attributes.Key.create("dev.ballast.relay");

    /** Creates the relay. As {@code PriorityOrdered}, it runs outside even interceptors of the highest precedence. */
    record Entry(boolean enabled) implements ServerInterceptor, PriorityOrdered {
        @Override
        public <Q, R> ServerCall.Listener<Q> interceptCall(
                ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
            return enabled ? new FailureRelay<>(call).listener.start(headers, next) : next.startCall(call, headers);
        }

        @Override
        public int getOrder() {
            return HIGHEST_PRECEDENCE;
        }
    }

    /** The latest attempt's exception, until the chain has an outcome. */
    final AtomicReference<@Nullable HandlerFailure> lastFailure = new AtomicReference<>();

    /** True if retry, a fallback or an errorHandler rule needs an exception's status before the call can end. */
    volatile boolean chainNeedsStatus = true;

    final RelayListener<Q, R> listener = new RelayListener<>(this);

    private final Attributes attributes;

    /** The call that the outer interceptors have passed to the chain. Writes to it go through those interceptors. */
    private final AtomicReference<@Nullable ServerCall<?, ?>> innerCall = new AtomicReference<>();

    /** Resumes the chain with the awaited close, or returns false if the chain has ended. Null if none is awaited. */
    private final AtomicReference<@Nullable BiPredicate<Status, Metadata>> closeCallback = new AtomicReference<>();

    /** Taken only after a failure is relayed, when the chain's timeout can close the call during a write. */
    private final Object writeLock = new Object();

    private volatile boolean closed;

    /** The failure that was relayed outwards. While it is set, only the awaited close or the chain's ends the call. */
    private volatile @Nullable HandlerFailure relayed;

    /** True while the chain ends a run that an outer interceptor has restarted. That close must be dropped. */
    private volatile boolean restarting;

    private volatile Runnable cancelTimer = () -> {};

    private FailureRelay(ServerCall<Q, R> call) {
        super(call);
        attributes = call.getAttributes().toBuilder().set(KEY, this).build();
    }

    boolean isAwaitingClose() {
        return closeCallback.get() != null;
    }

    /** Runs code of the outer interceptors. If it throws while a close is awaited, the chain gets the exception. */
    void closeIfUncaught(Runnable throughInterceptors) {
        try {
            throughInterceptors.run();
        } catch (Throwable uncaught) {
            if (!isAwaitingClose()) {
                throw uncaught;
            }
            close(Status.UNKNOWN.withCause(uncaught), new Metadata());
        }
    }

    /**
     * Registers the call that the chain is about to run on. An outer interceptor may react to a failure by restarting
     * the call; the earlier run then ends here and releases its permit. Returns false if the earlier run is still
     * active, or was cancelled first.
     */
    boolean attach(ServerCall<?, ?> call) {
        HandlerFailure earlier = relayed;
        BiPredicate<Status, Metadata> callback = earlier == null ? null : closeCallback.getAndSet(null);
        if (earlier == null || callback == null) {
            return innerCall.compareAndSet(null, call);
        }
        cancelTimer.run();
        restarting = true;
        boolean accepted = callback.test(earlier.status(), earlier.trailers());
        restarting = false;
        if (accepted) {
            relayed = null;
            innerCall.set(call);
        } else {
            closeTransport(earlier.status(), earlier.trailers());
        }
        return accepted;
    }

    /** Routes the outer interceptors' next close to {@code callback} instead of the transport. */
    void awaitClose(HandlerFailure toRelay, BiPredicate<Status, Metadata> callback) {
        closeCallback.set(callback);
        relayed = toRelay;
    }

    /** Sends the response headers that the chain has held back, and then the failure, to the outer interceptors. */
    void sendOutwards(HandlerFailure toRelay, @Nullable Metadata headers) {
        if (headers != null) {
            closeIfUncaught(() -> Objects.requireNonNull(innerCall.get()).sendHeaders(headers));
        }
        if (toRelay.thrown()) {
            listener.rethrow(toRelay);
        } else {
            closeThroughInterceptors(toRelay);
        }
    }

    /** Runs {@code cancel} when the awaited close arrives, or at once if none is awaited. */
    void cancelOnClose(Runnable cancel) {
        cancelTimer = cancel;
        if (!isAwaitingClose()) {
            cancel.run();
        }
    }

    /** Closes the call as a handler's {@code onError} would, unless the outer interceptors have closed it. */
    void closeThroughInterceptors(HandlerFailure toRelay) {
        if (isAwaitingClose() && !listener.ended) {
            closeIfUncaught(() -> Objects.requireNonNull(innerCall.get()).close(toRelay.status(), toRelay.trailers()));
        }
    }

    @Override
    public void sendHeaders(Metadata headers) {
        write(() -> super.sendHeaders(headers));
    }

    @Override
    public void sendMessage(R message) {
        write(() -> super.sendMessage(message));
    }

    private void write(Runnable write) {
        if (relayed == null) {
            write.run();
            return;
        }
        synchronized (writeLock) {
            if (!closed) {
                write.run();
            }
        }
    }

    @Override
    public void close(Status status, Metadata trailers) {
        BiPredicate<Status, Metadata> callback = closeCallback.getAndSet(null);
        if (callback != null) {
            cancelTimer.run();
            if (!callback.test(status, trailers)) {
                // The chain is already closing the call with its cancellation. The first close wins.
                closeTransport(status, trailers);
            }
        } else if (relayed == null) {
            closeTransport(status, trailers);
        }
    }

    /** Wraps the chain's call, so that its close bypasses the outer interceptors once they have seen a failure. */
    <T, U> ServerCall<T, U> wrapForChain(ServerCall<T, U> throughInterceptors) {
        return new SimpleForwardingServerCall<>(throughInterceptors) {
            @Override
            public void close(Status status, Metadata trailers) {
                if (relayed == null) {
                    throughInterceptors.close(status, trailers);
                } else if (!restarting) {
                    closeTransport(status, trailers);
                }
            }
        };
    }

    private void closeTransport(Status status, Metadata trailers) {
        write(() -> {
            closed = true;
            super.close(status, trailers);
        });
    }

    @Override
    public Attributes getAttributes() {
        return attributes;
    }

    @Override
    public String toString() {
        return "Ballast";
    }
}
