package dev.ballast.core.internal.pipeline;

import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Runs the inner stages for one call twice at once: the only exception to the rule that a {@link Stage} runs them one
 * after the other. The fork is the call's one {@link Waiter}, and each branch is a call with a waiter of its own.
 *
 * <ul>
 *   <li>The first success cancels the other branch, and a failure waits for it. If both fail, the first one's counts.
 *   <li>It replies once, when no branch is under way.
 *   <li>It is for a client's unary calls, whose attempts pass nothing to the caller before their outcome.
 *   <li>Its stage is added with {@link Plan#addForking}, and so stands inside all that take a call as a whole.
 * </ul>
 */
public final class Fork implements Waiter {
    /** Hears of each branch's own outcome, on any thread, before the reply. Not of one that was cancelled. */
    @FunctionalInterface
    public interface Observer {
        /** {@code wins} is true for the first success. */
        void ended(Outcome outcome, boolean second, boolean wins);
    }

    private static final Outcome LOST =
            Outcome.of(Status.CANCELLED.withDescription("Another attempt has succeeded"), Outcome.Origin.CALLER);

    private final Call call;
    private final Downstream next;
    private final Observer observer;
    private final Reply reply;
    private final Call first;

    // Guarded by this object's lock.
    private @Nullable Call second;
    private int running = 1;
    private boolean closed;
    private @Nullable Outcome result;

    public Fork(Call call, Downstream next, Observer observer, Reply reply) {
        this.call = call;
        this.next = next;
        this.observer = observer;
        this.reply = reply;
        first = ChildCall.withHeaders(call, call.headers(), reply);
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
    public boolean branch(Metadata headers, Runnable starting) {
        Call branch = new ChildCall(call, reply) {
            @Override
            public Metadata headers() {
                return headers;
            }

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
        boolean wins;
        synchronized (this) {
            closed = true;
            boolean won = result != null && result.isOk();
            wins = !won && outcome.isOk();
            if (wins || (!won && branch == first)) {
                result = outcome;
            }
        }
        if (wins || !branch.isCancelled()) {
            observer.ended(outcome, branch != first, wins);
        }
        if (wins) {
            cancelOther(branch);
        }
        leave();
    }

    private void cancelOther(Call winner) {
        Call other;
        synchronized (this) {
            other = winner == first ? second : first;
        }
        if (other != null) {
            other.cancel(LOST);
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
