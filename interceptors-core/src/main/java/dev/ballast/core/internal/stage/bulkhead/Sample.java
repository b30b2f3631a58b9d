package dev.ballast.core.internal.stage.bulkhead;

import org.jspecify.annotations.Nullable;

/**
 * One call's time under its permit, and through {@code earlier} all that ended before it in the same window.
 *
 * @param runningAtStart the calls that held permits when it started, itself included
 * @param runningAtEnd the same when it ended
 * @param answered false if it was cut short, so that its time is only a lower bound
 * @param count the samples up to this one
 */
record Sample(
        Baseline method,
        long start,
        long nanos,
        int runningAtStart,
        int runningAtEnd,
        boolean answered,
        int count,
        @Nullable Sample earlier) {
    long end() {
        return start + nanos;
    }
}
