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
 * Carries a handler's exception to the interceptors outside the chain, and their answer back. One for each call.
 *
 * <pre>
 * Entry -> outer interceptors -> ServerChain -> the chain, with RelayPolicy -> HandlerWatch -> handler
 * </pre>
 *
 * <p>The chain catches what a handler throws, so an outer interceptor that maps exceptions would never see one. Instead,
 * {@link RelayPolicy} holds the outcome back, and {@link ServerChain} throws the exception on. Whatever the outer
 * interceptors then close the call with arrives at this call, which hands it to the chain. So the breaker, the log and
 * the meters go by the mapped status. The chain's own close then goes straight to the transport, and every interceptor
 * has seen one close.
 */
final class FailureRelay<Q, R> extends SimpleForwardingServerCall<Q, R> {
    static final Attributes.Key<FailureRelay<?, ?>> KEY = Attributes.Key.create("dev.ballast.relay");

    /** The outermost global interceptor, also outside those of the highest precedence. */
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
    final AtomicReference<@Nullable HandlerFailure> failure = new AtomicReference<>();

    /** Whether retry, a fallback or a rule of the errorHandler needs an exception's status before the call can end. */
    volatile boolean chainJudgesAttempts = true;

    final RelayListener<Q, R> listener = new RelayListener<>(this);

    private final Attributes attributes;

    /** The call as the chain has got it from the outer interceptors. */
    private final AtomicReference<@Nullable ServerCall<?, ?>> chainsCall = new AtomicReference<>();

    /** Takes the next close, and says false if the chain has ended the call meanwhile. */
    private final AtomicReference<@Nullable BiPredicate<Status, Metadata>> awaitedClose = new AtomicReference<>();

    /** Once a failure was passed, the chain's timeout can close the call while an interceptor writes to it. */
    private final Object writes = new Object();

    private volatile boolean closed;

    /** The failure that was passed outwards. From then on, only the chain's close or the interceptors' ends the call. */
    private volatile @Nullable HandlerFailure passed;

    /** True while the chain ends a run that an outer interceptor has replaced with another. */
    private volatile boolean replacing;

    private volatile Runnable stopTimer = () -> {};

    private FailureRelay(ServerCall<Q, R> call) {
        super(call);
        attributes = call.getAttributes().toBuilder().set(KEY, this).build();
    }

    boolean isAwaitingClose() {
        return awaitedClose.get() != null;
    }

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
     * Takes the chain's call. An outer interceptor may answer a failure by starting the call again, and then the earlier
     * run ends here and returns its permit. False if an earlier run is still at work.
     */
    boolean attach(ServerCall<?, ?> call) {
        HandlerFailure earlier = passed;
        BiPredicate<Status, Metadata> chain = earlier == null ? null : awaitedClose.getAndSet(null);
        if (earlier == null || chain == null) {
            return chainsCall.compareAndSet(null, call);
        }
        stopTimer.run();
        replacing = true;
        boolean inTime = chain.test(earlier.status(), earlier.trailers());
        replacing = false;
        if (inTime) {
            passed = null;
            chainsCall.set(call);
        } else {
            closeTransport(earlier.status(), earlier.trailers());
        }
        return inTime;
    }

    /** From now on, {@code then} gets what the outer interceptors close the call with. */
    void awaitClose(HandlerFailure passing, BiPredicate<Status, Metadata> then) {
        awaitedClose.set(then);
        passed = passing;
    }

    /** Shows a failure to the outer interceptors, after the response headers that the chain has held back. */
    void pass(HandlerFailure passing, @Nullable Metadata headers) {
        if (headers != null) {
            closeIfUncaught(() -> Objects.requireNonNull(chainsCall.get()).sendHeaders(headers));
        }
        if (passing.thrown()) {
            listener.rethrow(passing);
        } else {
            closeThroughInterceptors(passing);
        }
    }

    /** Takes what stops a timer once no close is awaited any more. */
    void untilClosed(Runnable stop) {
        stopTimer = stop;
        if (!isAwaitingClose()) {
            stop.run();
        }
    }

    /** Closes the call as a handler's {@code onError} would, unless the outer interceptors have closed it. */
    void closeThroughInterceptors(HandlerFailure passing) {
        if (isAwaitingClose() && !listener.ended) {
            closeIfUncaught(() -> Objects.requireNonNull(chainsCall.get()).close(passing.status(), passing.trailers()));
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
        if (passed == null) {
            write.run();
            return;
        }
        synchronized (writes) {
            if (!closed) {
                write.run();
            }
        }
    }

    @Override
    public void close(Status status, Metadata trailers) {
        BiPredicate<Status, Metadata> chain = awaitedClose.getAndSet(null);
        if (chain != null) {
            stopTimer.run();
            if (!chain.test(status, trailers)) {
                // The chain is closing the call with its cancellation, and the first close counts.
                closeTransport(status, trailers);
            }
        } else if (passed == null) {
            closeTransport(status, trailers);
        }
    }

    /** Takes the chain's close. After a failure it goes past the outer interceptors, which see that failure instead. */
    <T, U> ServerCall<T, U> wrapForChain(ServerCall<T, U> throughInterceptors) {
        return new SimpleForwardingServerCall<>(throughInterceptors) {
            @Override
            public void close(Status status, Metadata trailers) {
                if (passed == null) {
                    throughInterceptors.close(status, trailers);
                } else if (!replacing) {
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
