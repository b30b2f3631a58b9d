package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.time.Environment;
import io.grpc.Deadline;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Makes gRPC deadlines of the pipeline's instants. An offset from a fixed one needs no reading of the clock. */
public final class Deadlines {
    /** A context insists on scheduling its deadline. Whoever uses this cancels the context by a timer of their own. */
    public static final ScheduledExecutorService NO_TIMER = new ScheduledThreadPoolExecutor(0) {
        @Override
        @SuppressWarnings("NullAway") // A context takes null for "nothing to cancel".
        public ScheduledFuture<?> schedule(Runnable task, long delay, TimeUnit unit) {
            return null;
        }
    };

    // Read in this order, so that a deadline errs towards late and the pipeline's own timer comes first.
    private static final long BASE_NANOS = Deadline.getSystemTicker().nanoTime();
    private static final Deadline BASE = Deadline.after(0, TimeUnit.NANOSECONDS);

    private Deadlines() {}

    /** Deadlines compare only if they share a ticker, so one that the call has already, {@code peer}, gives its own. */
    public static Deadline at(long instant, Environment time, @Nullable Deadline peer) {
        Deadline deadline = withMargin(instant, time, peer);
        TestDeadlines.note(deadline, time, instant);
        return deadline;
    }

    private static Deadline withMargin(long instant, Environment time, @Nullable Deadline peer) {
        if (peer != null) {
            long wanted = instant + time.deadlineMargin() - time.now();
            return peer.offset(wanted - peer.timeRemaining(TimeUnit.NANOSECONDS), TimeUnit.NANOSECONDS);
        }
        return BASE.offset(time.toSystemNanos(instant + time.deadlineMargin()) - BASE_NANOS, TimeUnit.NANOSECONDS);
    }
}
