package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.time.Environment;

/** Tells whether the process has used up its processors lately. Not thread-safe. */
final class CpuWatch {
    /** The share of the processors' time that counts as all of it. The kernel and other processes take some. */
    private static final double SATURATED = 0.85;

    /** Nanoseconds between readings: two of the periods in which Linux hands out a container's quota. */
    private static final long READINGS_APART = 200_000_000;

    private final Environment time;
    private long reading = -1;
    private long readAt;
    private boolean saturated;

    CpuWatch(Environment time) {
        this.time = time;
    }

    /** With too few calls for the answer to matter, nothing is read. */
    boolean isSaturated(int calls, long now) {
        if (calls < BacklogRule.FEWEST_STANDING && !saturated) {
            reading = -1;
        } else if (reading < 0 || now - readAt >= READINGS_APART) {
            long next = time.cpuBusyNanos();
            saturated = reading >= 0 && next - reading > SATURATED * (now - readAt);
            reading = next;
            readAt = now;
        }
        return saturated;
    }
}
