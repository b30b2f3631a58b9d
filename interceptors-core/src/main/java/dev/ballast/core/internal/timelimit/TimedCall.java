package dev.ballast.core.internal.timelimit;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.ChildCall;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import org.jspecify.annotations.Nullable;

/** A call with a deadline of its own. It is also its own entry in a {@link TimerLane}, which saves an object. */
final class TimedCall extends ChildCall {
    private final TimerLane lane;
    private final Expiry expiry;

    long due;

    @Nullable
    TimedCall earlier;

    @Nullable
    TimedCall later;

    TimedCall(Call parent, Reply reply, TimerLane lane, Expiry expiry) {
        super(parent, reply);
        this.lane = lane;
        this.expiry = expiry;
    }

    @Override
    public long deadline() {
        return Math.min(due, parent.deadline());
    }

    @Override
    public void expire() {
        if (due < parent.deadline()) {
            cancel(expiry.outcome());
        } else {
            parent.expire();
        }
    }

    @Override
    @SuppressWarnings("ReferenceEquality") // Only this limit's own status means that it expired.
    public void accept(Outcome outcome) {
        lane.remove(this);
        if (outcome.status() == expiry.outcome().status()) {
            expiry.report().run();
        }
        super.accept(outcome);
    }

    record Expiry(Outcome outcome, Runnable report) {}
}
