package dev.ballast.core.internal.timelimit;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.time.Environment;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicReferenceArray;

/** Timers of one fixed duration, spread over lanes so that threads seldom meet. */
public final class TimeLimit {
    private static final int LANES =
            Integer.highestOneBit(Math.min(Runtime.getRuntime().availableProcessors(), 32)) * 4;

    private final AtomicReferenceArray<TimerLane> lanes = new AtomicReferenceArray<>(LANES);
    private final long nanos;
    private final Environment environment;

    public TimeLimit(Duration duration, Environment environment) {
        this.nanos = duration.toNanos();
        this.environment = environment;
    }

    /** A stage that cancels what is inside it with {@code expired}, and runs {@code onExpiry} if that ended it. */
    public Stage stage(Outcome expired, Runnable onExpiry) {
        TimedCall.Expiry expiry = new TimedCall.Expiry(expired, onExpiry);
        return (call, next, reply) -> {
            TimerLane lane = lane();
            TimedCall timed = new TimedCall(call, reply, lane, expiry);
            lane.add(timed);
            timed.run(next);
        };
    }

    public int timers() {
        int timers = 0;
        for (int i = 0; i < LANES; i++) {
            TimerLane lane = lanes.get(i);
            timers += lane == null ? 0 : lane.size();
        }
        return timers;
    }

    @SuppressWarnings("deprecation") // threadId() needs Java 19.
    private TimerLane lane() {
        int index = (int) Thread.currentThread().getId() & (LANES - 1);
        TimerLane lane = lanes.get(index);
        if (lane == null) {
            // Allocated by the thread that uses it, which keeps lanes off each other's cache lines.
            lanes.compareAndSet(index, null, new TimerLane(nanos, environment));
            lane = lanes.get(index);
        }
        return lane;
    }
}
