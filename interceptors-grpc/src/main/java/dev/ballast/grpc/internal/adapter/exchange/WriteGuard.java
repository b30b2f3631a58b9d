package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import org.jspecify.annotations.Nullable;

/**
 * Reports an attempt's outcome, but only when the attempt has stopped passing things to the caller. gRPC's calls and
 * listeners are not thread-safe, and a timer can end an attempt in mid-write: then the writer reports as it leaves.
 */
public final class WriteGuard {
    private static final AtomicIntegerFieldUpdater<WriteGuard> STATE =
            AtomicIntegerFieldUpdater.newUpdater(WriteGuard.class, "state");
    private static final int ENDED = Integer.MIN_VALUE;

    private final Reply reply;
    private @Nullable Outcome outcome;

    /** The number of writers, plus {@link #ENDED}. */
    private volatile int state;

    public WriteGuard(Reply reply) {
        this.reply = reply;
    }

    public boolean ended() {
        return state < 0;
    }

    /** Passes something to the caller, unless the attempt has ended. */
    public void write(Runnable write) {
        if (enter()) {
            try {
                write.run();
            } finally {
                exit();
            }
        }
    }

    /** Begins a write, unless the attempt has ended. If true, {@link #exit} must follow. */
    public boolean enter() {
        for (int seen = state; seen >= 0; seen = state) {
            if (STATE.compareAndSet(this, seen, seen + 1)) {
                return true;
            }
        }
        return false;
    }

    public void exit() {
        if (STATE.decrementAndGet(this) == ENDED) {
            reply.accept(Objects.requireNonNull(outcome));
        }
    }

    /** Ends the attempt. Only the winner of {@link Call#resume} or {@link Call#cancel} calls this, once. */
    public void end(Outcome outcome) {
        this.outcome = outcome;
        if (STATE.getAndAdd(this, ENDED) == 0) {
            reply.accept(outcome);
        }
    }

    /** As {@link #end(Outcome)}, with a task that runs when no write can begin any more, before the report. */
    public void end(Outcome outcome, Runnable first) {
        this.outcome = outcome;
        STATE.getAndAdd(this, ENDED + 1);
        try {
            first.run();
        } finally {
            exit();
        }
    }
}
