package dev.ballast.core.internal.pipeline;

import io.grpc.Metadata;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import org.jspecify.annotations.Nullable;

/**
 * A call as one stage sees it, and the place where its cancellation meets whoever holds it.
 *
 * <p>A pipeline is a line, so a call has at most one {@link Waiter} at a time. The waiter registers with
 * {@link #await} before it hands itself to a queue, a timer or a handler, and claims the call back with
 * {@link #resume}. Either that claim or {@link #cancel} wins, never both: this is why a call has one outcome.
 */
public abstract class Call {
    public static final long NO_DEADLINE = Long.MAX_VALUE;

    private static final AtomicReferenceFieldUpdater<Call, Object> SLOT =
            AtomicReferenceFieldUpdater.newUpdater(Call.class, Object.class, "slot");

    /** Null, the current {@link Waiter}, or for good the {@link Outcome} that the call was cancelled with. */
    private volatile @Nullable Object slot;

    public abstract RootCall root();

    /** The request headers. Read only. */
    public abstract Metadata headers();

    /** The one request, once it has arrived; always null where requests are streamed. */
    public abstract @Nullable Object request();

    /** When time runs out on the environment's clock, or {@link #NO_DEADLINE}. */
    public abstract long deadline();

    /** Cancels the call as its {@link #deadline()} would, for those who learn of it before its timer does. */
    public abstract void expire();

    public abstract ThreadContext threadContext();

    /** Shows a streamed request to the stages, outermost first. Gives the message to pass on, or an {@link Outcome}. */
    public abstract Object filterRequest(Object message);

    /** As {@link #filterRequest}, for a streamed response and innermost first. */
    public abstract Object filterResponse(Object message);

    /** Whether this work may outlive the caller, and so must not lean on the caller's executor. */
    public abstract boolean detached();

    /** Whether this is the second branch of a {@link Fork}, also of one in a chain further out. */
    public boolean isHedge() {
        return false;
    }

    /** How many attempts this chain has sent for the call before this one. */
    public int previousAttempts() {
        return 0;
    }

    /**
     * Hears what a client's attempt sends, once the inner interceptors have had their say. That takes
     * {@link AttemptOption#SENT_HEADERS}. It may be told more than once, and on any thread, but before the attempt's answer.
     */
    public void sent(Metadata headers, @Nullable Object credentials) {}

    /** Registers a waiter. If the call is cancelled already, tells the waiter so and returns false. */
    public final boolean await(Waiter waiter) {
        if (SLOT.compareAndSet(this, null, waiter)) {
            return true;
        }
        waiter.cancelled(Objects.requireNonNull(cancellation(), "the call has a waiter already"));
        return false;
    }

    /** Ends a wait. False means that cancellation won, and the waiter has been or is being told. */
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
