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

    /** The failure for which a callback was repeated, if one was. No handler may start because of that. */
    volatile @Nullable HandlerFailure repeated;

    /** The thread that is inside a callback of the chain's listener, and what that listener is to throw as it returns. */
    private volatile @Nullable Thread inChain;

    private final AtomicReference<@Nullable Throwable> toThrow = new AtomicReference<>();

    /** A failure that needs a repeated callback, left for whichever thread gets the lock. */
    private final AtomicReference<@Nullable HandlerFailure> toRepeat = new AtomicReference<>();

    /** The chain's listener, if an exception has kept the outer interceptors from getting it. */
    private volatile ServerCall.@Nullable Listener<?> orphan;

    /** Held while a callback runs through the outer interceptors. It guards the two fields below. */
    private final ReentrantLock inCallback = new ReentrantLock();

    private ServerCall.Listener<Q> outer = new ServerCall.Listener<>() {};
    private boolean halfClosed;

    RelayListener(FailureRelay<Q, R> relay) {
        this.relay = relay;
    }

    ServerCall.Listener<Q> start(Metadata headers, ServerCallHandler<Q, R> next) {
        callback(() -> outer = next.startCall(relay, headers));
        return this;
    }

    @Override
    protected ServerCall.Listener<Q> delegate() {
        return outer;
    }

    @Override
    public void onMessage(Q message) {
        callback(() -> outer.onMessage(message));
    }

    @Override
    public void onHalfClose() {
        callback(() -> {
            halfClosed = true;
            outer.onHalfClose();
        });
    }

    @Override
    public void onReady() {
        callback(() -> outer.onReady());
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
        callback(() -> {
            ended = true;
            Optional.ofNullable(orphan).ifPresent(terminal);
            terminal.accept(outer);
        });
    }

    private void callback(Runnable callback) {
        inCallback.lock();
        try {
            relay.closeIfUncaught(callback);
        } finally {
            inCallback.unlock();
            repeatIfDue();
        }
    }

    /** Whether the outer interceptors' callback is on this thread's stack, so that an exception would reach them. */
    boolean isInCallback() {
        return inCallback.isHeldByCurrentThread();
    }

    /** Whether the outer interceptors are at work in a callback of any thread. */
    boolean isBusy() {
        return inCallback.isLocked();
    }

    void rethrow(HandlerFailure passing) {
        if (inChain == Thread.currentThread()) {
            toThrow.set(passing.error());
        } else {
            toRepeat.set(passing);
            repeatIfDue();
        }
    }

    /** It never waits for the lock, whose holder may be waiting for this very thread. */
    private void repeatIfDue() {
        while (toRepeat.get() != null && !isInCallback() && inCallback.tryLock()) {
            try {
                HandlerFailure due = toRepeat.getAndSet(null);
                if (due != null && !ended && relay.isAwaitingClose()) {
                    repeated = due;
                    toThrow.set(due.error());
                    relay.closeIfUncaught(this::repeatCallback);
                }
            } finally {
                inCallback.unlock();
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

    /** Starts the chain, and throws the exception that is to travel outwards if the handler has failed already. */
    <T> ServerCall.Listener<T> startChain(Supplier<ServerCall.Listener<T>> start) {
        inChain = Thread.currentThread();
        ServerCall.Listener<T> listener;
        try {
            listener = start.get();
        } finally {
            inChain = null;
        }
        orphan = listener;
        throwOutwards();
        orphan = null;
        return throwing(listener);
    }

    private <T> ServerCall.Listener<T> throwing(ServerCall.Listener<T> chain) {
        return new SimpleForwardingServerCallListener<>(chain) {
            @Override
            public void onMessage(T message) {
                callChain(() -> chain.onMessage(message));
                // A repeated request is followed by the repeated half-close, which is to carry the exception.
                if (repeated == null) {
                    throwOutwards();
                }
            }

            @Override
            public void onHalfClose() {
                callChain(chain::onHalfClose);
                throwOutwards();
            }

            @Override
            public void onReady() {
                callChain(chain::onReady);
                throwOutwards();
            }
        };
    }

    /** Runs a callback of the chain's listener, which must not see those that an interceptor repeats. */
    private void callChain(Runnable callback) {
        if (repeated == null) {
            inChain = Thread.currentThread();
            try {
                callback.run();
            } finally {
                inChain = null;
            }
        }
    }

    /** Throws the exception that is to travel outwards, if there is one. */
    @SuppressWarnings("unchecked") // A handler may throw a checked exception, as one in Kotlin does.
    <E extends Throwable> void throwOutwards() throws E {
        Throwable error = toThrow.get() == null ? null : toThrow.getAndSet(null);
        if (error != null && relay.isAwaitingClose()) {
            throw (E) error;
        }
    }
}
