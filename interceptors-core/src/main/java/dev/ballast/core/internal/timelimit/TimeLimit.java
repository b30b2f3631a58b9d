package dev.ballast.core.internal.timelimit;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.time.Environment;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicReferenceArray;

/** Timers of one fixed duration. They are striped over several lanes by thread, to keep lock contention low. */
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

    /** Returns a stage that cancels its inner stages with {@code expired}, and then runs {@code onExpiry}. */
    public Stage stage(Outcome expired, Runnable onExpiry) {
        TimedCall.Expiry expiry = new TimedCall.Expiry(expired, onExpiry);
        return (call, next, reply) -> {
            TimerLane lane = lane();
            TimedCall timed = new TimedCall(call, reply, lane, expiry);
            lane.add(timed);
            timed.run(next);
        };
    }

    /** Counts the running timers, so that tests can find a leak. */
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
