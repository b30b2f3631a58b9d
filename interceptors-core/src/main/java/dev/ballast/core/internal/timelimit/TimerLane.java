package dev.ballast.core.internal.timelimit;

import dev.ballast.core.internal.time.Environment;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Timers of equal length fall due in the order in which they start, so a linked list holds them and one scheduled
 * sweep serves them all. A call that ends in time never touches the scheduler, and is unlinked at once.
 */
final class TimerLane {
    private final long nanos;
    private final Environment environment;
    private @Nullable TimedCall first;
    private @Nullable TimedCall last;
    private boolean sweepScheduled;

    TimerLane(long nanos, Environment environment) {
        this.nanos = nanos;
        this.environment = environment;
    }

    synchronized void add(TimedCall call) {
        call.due = environment.now() + nanos;
        call.earlier = last;
        if (last == null) {
            first = call;
        } else {
            last.later = call;
        }
        last = call;
        if (!sweepScheduled) {
            sweepAfter(nanos);
            sweepScheduled = true;
        }
    }

    synchronized void remove(TimedCall call) {
        TimedCall earlier = call.earlier;
        TimedCall later = call.later;
        if (earlier != null) {
            earlier.later = later;
        } else if (first == call) {
            first = later;
        } else {
            return;
        }
        if (later != null) {
            later.earlier = earlier;
        } else {
            last = earlier;
        }
        call.earlier = null;
        call.later = null;
    }

    synchronized int size() {
        int size = 0;
        for (TimedCall call = first; call != null; call = call.later) {
            size++;
        }
        return size;
    }

    /** A sweep may come early, so that a lane whose calls have all ended soon lets the scheduler go. */
    private void sweepAfter(long delay) {
        environment.schedule(Math.min(delay, environment.longestIdleTimer()), this::sweep);
    }

    private void sweep() {
        // Expiry runs users' callbacks, so each has a task of its own: one that blocks delays no other.
        for (TimedCall call : takeDue()) {
            environment.runSoon(() -> call.threadContext().run(call::expire));
        }
    }

    private synchronized List<TimedCall> takeDue() {
        long now = environment.now();
        List<TimedCall> due = new ArrayList<>();
        while (first != null && first.due <= now) {
            due.add(first);
            remove(first);
        }
        sweepScheduled = first != null;
        if (first != null) {
            sweepAfter(first.due - now);
        }
        return due;
    }
}
