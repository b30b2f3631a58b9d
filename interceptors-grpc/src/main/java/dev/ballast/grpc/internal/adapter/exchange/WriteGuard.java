package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import org.jspecify.annotations.Nullable;

/**
 * Delays the report of an attempt's outcome until no write to the caller is in progress, and drops later writes. gRPC's
 * calls and listeners are not thread-safe, and a timer can end an attempt in the middle of a write. The writing thread
 * then reports the outcome when it is done.
 */
public final class WriteGuard {
    private static final AtomicIntegerFieldUpdater<WriteGuard> STATE =
            AtomicIntegerFieldUpdater.newUpdater(WriteGuard.class, "state");
    private static final int ENDED = Integer.MIN_VALUE;

    private final Reply reply;
    private @Nullable Outcome outcome;

    /** The number of writes in progress, plus {@link #ENDED} once the attempt has ended. */
    private volatile int state;

    public WriteGuard(Reply reply) {
        this.reply = reply;
    }

    public boolean ended() {
        return state < 0;
    }

    /** Runs a write to the caller, unless the attempt has ended. */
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

    /** As {@link #end(Outcome)}. {@code first} runs after new writes have been blocked, and before the report. */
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
