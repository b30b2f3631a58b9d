package dev.ballast.core.internal.pipeline;

import io.grpc.Status;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Runs the inner stages twice at once, for hedging. Every other {@link Stage} waits for one run to end before it starts
 * the next. The fork is the call's {@link Waiter}, and each branch is a child call.
 *
 * <ul>
 *   <li>The first outcome that {@link Observer#settles settles} the call cancels the other branch. Any other outcome
 *       waits for the other branch. If neither settles the call, the first branch's outcome counts.
 *   <li>The fork replies once, when no branch is running.
 *   <li>It suits only a client's unary calls, whose attempts pass nothing to the caller before their outcome.
 *   <li>Its stage must be added with {@link Plan#addForking}.
 * </ul>
 */
public final class Fork implements Waiter {
    /** Receives each branch's outcome, on any thread, before the fork replies. */
    public interface Observer {
        /** True if this outcome is final, because the other branch cannot do better. */
        boolean settles(Outcome outcome, boolean second);

        /** {@code wins} is true for the first outcome that settles the call. A cancelled loser is not reported. */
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

    // Guarded by this.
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

    /** True while the second branch can still be started. */
    public synchronized boolean isOpen() {
        return !closed && !call.isCancelled();
    }

    /** Runs {@code starting} and then the second branch. Does neither, and returns false, unless {@link #isOpen}. */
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

    /** Stops waiting for the first branch and takes the second one's outcome, unless the first has ended meanwhile. */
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
        // The caller's cancellation replaces a failure. A timeout does not: the first branch's failure says more.
        boolean callerCancelled = cancellation != null && cancellation.origin() == Outcome.Origin.CALLER;
        reply.accept(callerCancelled && !outcome.isOk() ? Objects.requireNonNull(cancellation) : outcome);
    }
}
