package dev.ballast.core.internal.stage.breaker;

import java.util.concurrent.atomic.AtomicLong;

/**
 * Counts failures for a breaker: those in a row, or for an adaptive one until nearly all calls fail. Refusing is a loss while a good part still succeeds, so each
 * success takes several failures off the count.
 *
 * <p>Outcomes come in no fair order: of a batch, the failures may all be first or all be last, and a lost connection
 * fails all its calls at once. So calls are numbered as they start, and most of those that started after the first failure must have failed too.
 */
final class FailureRun {
    /** The count grows where more than four calls in five fail. */
    private static final int FORGIVEN = 4;

    private final AtomicLong started = new AtomicLong();

    // The gate's lock guards all writes.
    private volatile int count;
    private long startedBefore;
    private long newest;
    private long newFailures;
    private long newNeutrals;

    long nextNumber() {
        return started.incrementAndGet();
    }

    /** Whether a success would change anything. */
    boolean isUnderWay() {
        return count > 0;
    }

    void succeeded(boolean adaptive) {
        int less = adaptive ? Math.max(0, count - FORGIVEN) : 0;
        count = less;
    }

    /** A call has ended that says nothing of the backend. */
    void passedOver(long number) {
        newNeutrals += number > startedBefore ? 1 : 0;
    }

    /** True if the breaker should open. */
    boolean failed(long number, int threshold, boolean adaptive) {
        if (count == 0) {
            startedBefore = started.get();
            newest = startedBefore;
            newFailures = 0;
            newNeutrals = 0;
        }
        int more = Math.min(count + 1, 2 * threshold);
        count = more;
        if (number > startedBefore) {
            newFailures++;
            newest = Math.max(newest, number);
        }
        return more >= threshold
                && (!adaptive || newFailures >= Math.max(threshold, newest - startedBefore - newNeutrals) / 2);
    }
}
