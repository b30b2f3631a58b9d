package dev.ballast.core.internal.pipeline;

import io.grpc.Metadata;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import org.jspecify.annotations.Nullable;

/**
 * A call as one stage sees it, and the point at which it is cancelled.
 *
 * <p>At any moment a call waits in at most one place, such as a queue, a backoff or an attempt. That {@link Waiter}
 * registers with {@link #await} before the wait, and calls {@link #resume} to end it. Either {@code resume} or {@link
 * #cancel} wins, never both, which is why a call has exactly one outcome.
 */
public abstract class Call {
    public static final long NO_DEADLINE = Long.MAX_VALUE;

    private static final AtomicReferenceFieldUpdater<Call, Object> SLOT =
            AtomicReferenceFieldUpdater.newUpdater(Call.class, Object.class, "slot");

    /** Null, the current {@link Waiter}, or the {@link Outcome} that the call was cancelled with, which then stays. */
    private volatile @Nullable Object slot;

    public abstract RootCall root();

    /** The request headers. Read only. */
    public abstract Metadata headers();

    /** The request message once it has arrived. Always null for a method that streams its requests. */
    public abstract @Nullable Object request();

    /** The deadline as an instant of {@code Environment.now()}, or {@link #NO_DEADLINE}. */
    public abstract long deadline();

    /** Cancels the call as timed out. Code that notices the passed deadline before the timer does calls this. */
    public abstract void expire();

    public abstract ThreadContext threadContext();

    /**
     * Passes a streamed request through the stages, outermost first. Returns a message, or a failed {@link Outcome}.
     */
    public abstract Object filterRequest(Object message);

    /** As {@link #filterRequest}, for a streamed response and innermost first. */
    public abstract Object filterResponse(Object message);

    /** True for work that may outlive its caller, such as a cache refresh. It must not use the caller's executor. */
    public abstract boolean detached();

    /** True for a hedge, also for one that a chain further out has started. */
    public boolean isHedge() {
        return false;
    }

    /** How many attempts this chain has sent for the call before this one. */
    public int previousAttempts() {
        return 0;
    }

    /**
     * Receives what a client's attempt really sends, after the inner interceptors, if {@link
     * AttemptOption#REPORT_SENT_HEADERS} is set. It may be called more than once and on any thread, but always before the
     * attempt's response.
     */
    public void onHeadersSent(Metadata headers, @Nullable Object credentials) {}

    /** Registers a waiter. If the call is cancelled already, notifies the waiter at once and returns false. */
    public final boolean await(Waiter waiter) {
        if (SLOT.compareAndSet(this, null, waiter)) {
            return true;
        }
        waiter.cancelled(Objects.requireNonNull(cancellation(), "the call has a waiter already"));
        return false;
    }

    /** Ends a wait. Returns false if a cancellation came first, in which case the canceller notifies the waiter. */
    public final boolean resume(Waiter waiter) {
        return SLOT.compareAndSet(this, waiter, null);
    }

    /** Asks the call to end with an outcome. Only the first cancellation counts. */
    public final void cancel(Outcome outcome) {
        Object held;
        do {
            held = slot;
            if (held instanceof Outcome) {
                return;
            }
        } while (!SLOT.compareAndSet(this, held, outcome));
        if (held != null) {
            ((Waiter) held).cancelled(outcome);
        }
    }

    public final @Nullable Outcome cancellation() {
        return slot instanceof Outcome outcome ? outcome : null;
    }

    public final boolean isCancelled() {
        return slot instanceof Outcome;
    }
}
