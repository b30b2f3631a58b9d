package dev.ballast.benchmarks.tail;

import dev.ballast.core.internal.time.Environment;
import java.util.concurrent.Delayed;
import java.util.concurrent.FutureTask;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Gives grpc-java's own timers, and so its own hedging, the simulation's time. */
final class VirtualScheduler extends ScheduledThreadPoolExecutor {
    private final Environment time;

    VirtualScheduler(Environment time) {
        super(0);
        this.time = time;
    }

    @Override
    public ScheduledFuture<?> schedule(Runnable task, long delay, TimeUnit unit) {
        Due due = new Due(task, time.now() + unit.toNanos(delay));
        time.schedule(unit.toNanos(delay), due);
        return due;
    }

    private final class Due extends FutureTask<Boolean> implements ScheduledFuture<Boolean> {
        private final long at;

        Due(Runnable task, long at) {
            super(task, true);
            this.at = at;
        }

        @Override
        public long getDelay(TimeUnit unit) {
            return unit.convert(at - time.now(), TimeUnit.NANOSECONDS);
        }

        @Override
        public int compareTo(Delayed other) {
            return Long.compare(at - time.now(), other.getDelay(TimeUnit.NANOSECONDS));
        }
    }
}
