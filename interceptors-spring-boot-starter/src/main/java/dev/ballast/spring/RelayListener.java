package dev.ballast.spring;

import io.grpc.ForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The listener side of a {@link FailureRelay}: rethrows a handler's exception into the outer interceptors.
 *
 * <p>An exception can reach them only from inside one of their callbacks. If the handler has failed within a callback,
 * the chain's listener throws as it returns. If the handler has run later, as after a queue, this class calls the outer
 * interceptors once more, only to throw from there. The chain never sees that repeated callback.
 */
final class RelayListener<Q, R> extends ForwardingServerCallListener<Q> {
    private final FailureRelay<Q, R> relay;

    /** True once the transport has called onCancel or onComplete. */
    volatile boolean ended;

    /** The failure for which a callback was repeated, or null. A repeated callback must not start a handler. */
    volatile @Nullable HandlerFailure repeated;

    /** The thread that is inside the chain's listener, and the exception to throw when that listener returns. */
    private volatile @Nullable Thread threadInChain;

    private final AtomicReference<@Nullable Throwable> pendingThrow = new AtomicReference<>();

    /** A failure that needs a repeated callback. The next thread to get the lock delivers it. */
    private final AtomicReference<@Nullable HandlerFailure> pendingRepeat = new AtomicReference<>();

    /** The chain's listener, if startCall threw instead of returning it. It still needs its terminal callback. */
    private volatile ServerCall.@Nullable Listener<?> orphanedListener;

    /** Held while a callback runs through the outer interceptors. It guards the two fields below. */
    private final ReentrantLock callbackLock = new ReentrantLock();

    private ServerCall.Listener<Q> outer = new ServerCall.Listener<>() {};
    private boolean halfClosed;

    RelayListener(FailureRelay<Q, R> relay) {
        this.relay = relay;
    }

    ServerCall.Listener<Q> start(Metadata headers, ServerCallHandler<Q, R> next) {
        runCallback(() -> outer = next.startCall(relay, headers));
        return this;
    }

    @Override
    protected ServerCall.Listener<Q> delegate() {
        return outer;
    }

    @Override
    public void onMessage(Q message) {
        runCallback(() -> outer.onMessage(message));
    }

    @Override
    public void onHalfClose() {
        runCallback(() -> {
            halfClosed = true;
            outer.onHalfClose();
        });
    }

    @Override
    public void onReady() {
        runCallback(() -> outer.onReady());
    }

    @Override
    public void onCancel() {
        end(ServerCall.Listener::onCancel);
    }

    @Override
    public void onComplete() {
        end(ServerCall.Listener::onComplete);
    }

    private void end(Consumer<ServerCall.Listener<?>> terminal) {
        runCallback(() -> {
            ended = true;
            Optional.ofNullable(orphanedListener).ifPresent(terminal);
            terminal.accept(outer);
        });
    }

    private void runCallback(Runnable callback) {
        callbackLock.lock();
        try {
            relay.closeIfUncaught(callback);
        } finally {
            callbackLock.unlock();
            repeatIfPending();
        }
    }

    /** True if an exception thrown on this thread would reach the outer interceptors. */
    boolean isInCallbackOnThisThread() {
        return callbackLock.isHeldByCurrentThread();
    }

    boolean isInCallbackOnAnyThread() {
        return callbackLock.isLocked();
    }

    void rethrow(HandlerFailure failure) {
        if (threadInChain == Thread.currentThread()) {
            pendingThrow.set(failure.error());
        } else {
            pendingRepeat.set(failure);
            repeatIfPending();
        }
    }

    /** Never blocks on the lock, since its holder may be waiting for this thread. The holder calls this on release. */
    private void repeatIfPending() {
        while (pendingRepeat.get() != null && !isInCallbackOnThisThread() && callbackLock.tryLock()) {
            try {
                HandlerFailure failure = pendingRepeat.getAndSet(null);
                if (failure != null && !ended && relay.isAwaitingClose()) {
                    repeated = failure;
                    pendingThrow.set(failure.error());
                    relay.closeIfUncaught(this::repeatCallback);
                }
            } finally {
                callbackLock.unlock();
            }
        }
    }

    private void repeatCallback() {
        if (halfClosed && relay.getMethodDescriptor().getType().clientSendsOneMessage()) {
            outer.onHalfClose();
        } else {
            outer.onReady();
        }
    }

    /**
     * Starts the chain and returns its listener, or throws the handler's exception if the handler has already failed.
     */
    <T> ServerCall.Listener<T> startChain(Supplier<ServerCall.Listener<T>> start) {
        threadInChain = Thread.currentThread();
        ServerCall.Listener<T> listener;
        try {
            listener = start.get();
        } finally {
            threadInChain = null;
        }
        orphanedListener = listener;
        throwPending();
        orphanedListener = null;
        return rethrowing(listener);
    }

    private <T> ServerCall.Listener<T> rethrowing(ServerCall.Listener<T> chain) {
        return new SimpleForwardingServerCallListener<>(chain) {
            @Override
            public void onMessage(T message) {
                callChain(() -> chain.onMessage(message));
                // A repeated message is followed by the repeated half-close, which throws the exception instead.
                if (repeated == null) {
                    throwPending();
                }
            }

            @Override
            public void onHalfClose() {
                callChain(chain::onHalfClose);
                throwPending();
            }

            @Override
            public void onReady() {
                callChain(chain::onReady);
                throwPending();
            }
        };
    }

    /** Runs a callback of the chain's listener, unless it is a repeated one. */
    private void callChain(Runnable callback) {
        if (repeated == null) {
            threadInChain = Thread.currentThread();
            try {
                callback.run();
            } finally {
                threadInChain = null;
            }
        }
    }

    @SuppressWarnings("unchecked") // A handler may throw a checked exception, as one in Kotlin does.
    <E extends Throwable> void throwPending() throws E {
        Throwable error = pendingThrow.get() == null ? null : pendingThrow.getAndSet(null);
        if (error != null && relay.isAwaitingClose()) {
            throw (E) error;
        }
    }
}
