package dev.ballast.core.internal.pipeline;

import io.grpc.Status;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Runs the inner stages for one call twice at once: the only exception to the rule that a {@link Stage} runs them one
 * after the other. The fork is the call's one {@link Waiter}, and each branch is a call with a waiter of its own.
 *
 * <ul>
 *   <li>The first outcome that settles the call cancels the other branch, and any other waits for it. If neither
 *       settles it, the first branch's counts.
 *   <li>It replies once, when no branch is under way.
 *   <li>It is for a client's unary calls, whose attempts pass nothing to the caller before their outcome.
 *   <li>Its stage is added with {@link Plan#addForking}, and so stands inside all that take a call as a whole.
 * </ul>
 */
public final class Fork implements Waiter {
    /** Judges each branch's own outcome, on any thread, before the reply. */
    public interface Observer {
        /** Whether the other branch has no better outcome to offer. */
        boolean settles(Outcome outcome, boolean second);

        /** {@code wins} is true for the first outcome that settles the call. A cancelled branch's loss is not told. */
        void ended(Outcome outcome, boolean second, boolean wins);
    }

    private static final Outcome LOST =
            Outcome.of(Status.CANCELLED.withDescription("Another attempt has succeeded"), Outcome.Origin.CALLER);

    private static final Outcome SETTLED =
            Outcome.of(Status.CANCELLED.withDescription("Another attempt has failed for good"), Outcome.Origin.CALLER);

    private final Call call;
    private final Downstream next;
    private final Observer observer;
    private final Reply reply;
    private final Call first;

    // Guarded by this object's lock.
    private @Nullable Call second;
    private int running = 1;
    private boolean closed;
    private boolean won;
    private @Nullable Outcome result;

    public Fork(Call call, Downstream next, Observer observer, Reply reply) {
        this.call = call;
        this.next = next;
        this.observer = observer;
        this.reply = reply;
        first = new ChildCall(call, reply) {};
    }

    /** Runs the first branch. */
    public void start() {
        call.await(this);
        next.run(first, outcome -> ended(first, outcome));
    }

    /** Whether the first branch is still under way, and alone. */
    public synchronized boolean isOpen() {
        return !closed && !call.isCancelled();
    }

    /** Runs the second branch, if the fork {@link #isOpen}. {@code starting} runs just before. */
    public boolean branch(Runnable starting) {
        Call branch = new LaterAttempt(call, 1, reply) {
            @Override
            public boolean isHedge() {
                return true;
            }
        };
        synchronized (this) {
            if (!isOpen()) {
                return false;
            }
            closed = true;
            second = branch;
            running++;
        }
        starting.run();
        next.run(branch, outcome -> ended(branch, outcome));
        return true;
    }

    /** Lets the second branch's outcome settle the call after all, unless the first's has meanwhile. */
    public void settle(Outcome ofSecond) {
        synchronized (this) {
            if (result != null) {
                return;
            }
            won = true;
            result = ofSecond;
        }
        first.cancel(SETTLED);
    }

    @Override
    public void cancelled(Outcome outcome) {
        Call other;
        synchronized (this) {
            closed = true;
            other = second;
        }
        first.cancel(outcome);
        if (other != null) {
            other.cancel(outcome);
        }
    }

    private void ended(Call branch, Outcome outcome) {
        boolean settles = observer.settles(outcome, branch != first);
        boolean wins;
        synchronized (this) {
            closed = true;
            wins = !won && settles;
            if (wins || (!won && branch == first)) {
                result = outcome;
            }
            won |= wins;
        }
        if (wins || !branch.isCancelled()) {
            observer.ended(outcome, branch != first, wins);
        }
        if (wins) {
            cancelOther(branch, outcome.isOk() ? LOST : SETTLED);
        }
        leave();
    }

    private void cancelOther(Call winner, Outcome why) {
        Call other;
        synchronized (this) {
            other = winner == first ? second : first;
        }
        if (other != null) {
            other.cancel(why);
        }
    }

    private void leave() {
        Outcome outcome;
        synchronized (this) {
            if (--running > 0) {
                return;
            }
            outcome = Objects.requireNonNull(result);
        }
        Outcome cancellation = call.resume(this) ? null : call.cancellation();
        // Where time has run out for the second branch alone, the first one's failure is still the better answer.
        boolean left = cancellation != null && cancellation.origin() == Outcome.Origin.CALLER;
        reply.accept(left && !outcome.isOk() ? Objects.requireNonNull(cancellation) : outcome);
    }
}
