package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.time.Environment;
import io.grpc.Deadline;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Converts the pipeline's instants to gRPC deadlines. It offsets a fixed deadline, which saves reading the clock. */
public final class Deadlines {
    /** A scheduler that does nothing, for {@code Context.withDeadline} where the pipeline's own timer cancels. */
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

    /**
     * Converts an instant to a gRPC deadline. {@code peer} is a deadline that the call already has, whose ticker is
     * reused so that the two can be compared.
     */
    public static Deadline at(long instant, Environment time, @Nullable Deadline peer) {
        Deadline deadline = withMargin(instant, time, peer);
        TestDeadlines.register(deadline, time, instant);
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
