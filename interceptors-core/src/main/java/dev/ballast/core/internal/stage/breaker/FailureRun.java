package dev.ballast.core.internal.stage.breaker;

import java.util.concurrent.atomic.AtomicLong;

/**
 * Tells an adaptive breaker when nearly all calls fail. Refusing is a loss while a good part still succeeds, so each
 * success takes several failures off the count.
 *
 * <p>Outcomes come in no fair order: of a batch, the failures may all be first or all be last, and a lost connection
 * fails all its calls at once. So calls are numbered as they start, and the run is judged among those numbers.
 */
final class FailureRun {
    /** The count grows where more than four calls in five fail. */
    private static final int FORGIVEN = 4;

    private final AtomicLong started = new AtomicLong();
    private final int threshold;

    // The gate's lock guards all writes.
    private volatile int count;
    private long failures;
    private long lowest;
    private long highest;
    private long startedBefore;

    FailureRun(int threshold) {
        this.threshold = threshold;
    }

    long nextNumber() {
        return started.incrementAndGet();
    }

    /** Whether a success would change anything. */
    boolean isUnderWay() {
        return count > 0;
    }

    void succeeded() {
        int less = Math.max(0, count - FORGIVEN);
        count = less;
    }

    /** True if the breaker should open. */
    boolean failed(long number) {
        if (count == 0) {
            failures = 0;
            lowest = number;
            highest = number;
            startedBefore = started.get();
        }
        int more = Math.min(count + 1, 2 * threshold);
        count = more;
        failures++;
        lowest = Math.min(lowest, number);
        highest = Math.max(highest, number);
        boolean mostOfTheirNeighbours = 2 * failures > highest - lowest;
        boolean newCallsToo = highest - startedBefore >= threshold / 2;
        return more >= threshold && mostOfTheirNeighbours && newCallsToo;
    }
}
