package dev.ballast.core.internal.stage.breaker;

import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Decides when an adaptive breaker opens. Refusing loses calls for as long as any would succeed, so it asks whether the
 * backend has stopped serving altogether.
 *
 * <p>Results come in no fair order: quick failures overtake slow successes, and timeouts come last. So calls are numbered
 * as they start, and a run is a stretch of numbers whose calls have all ended without success. A call in flight may
 * still succeed, so it divides runs as a success does. The breaker opens when all of this holds for one run:
 *
 * <ul>
 *   <li>No call that started after it has succeeded.
 *   <li>It has {@code threshold} failures, and more where other calls have failed lately, since long runs then happen by
 *       chance.
 *   <li>New calls fail too. A lost connection fails all its calls at once, and says nothing of the next.
 * </ul>
 *
 * <p>The gate's lock guards every method that does not say otherwise.
 */
final class FailureRuns {
    /** Each success ages the recent failures by this factor, so they are about those among the last eight successes. */
    private static final double AGEING = 7.0 / 8;

    /** With that ageing, a run must be some thirty times as long as the usual one, which chance all but never gives. */
    private static final int EXTRA_PER_RECENT_FAILURE = 4;

    /** At the default threshold, a thousand failures in a row show that well under 1 % of the calls would succeed. */
    private static final int MOST_THRESHOLDS = 50;

    private record Run(long last, long failures) {}

    private final AtomicLong started = new AtomicLong();
    private final AtomicLong newestSuccess = new AtomicLong();

    /** By their first number. Only calls in flight stand between them, which bounds how many there are. */
    private final TreeMap<Long, Run> runs = new TreeMap<>();

    private volatile double recentFailures;

    // These describe the failures since the last success. New calls are those that started after the first of them.
    private boolean failing;
    private long lastOldCall;
    private long newFailures;
    private long slowestFailure;

    FailureRuns(double recentFailures) {
        this.recentFailures = recentFailures;
    }

    /** Needs no lock. */
    long nextNumber() {
        return started.incrementAndGet();
    }

    /** Needs no lock, which spares a healthy backend's calls from taking it. */
    void succeeded(long number) {
        newestSuccess.accumulateAndGet(number, Math::max);
    }

    /** Whether a success must also {@link #age} the failures. Needs no lock. */
    boolean remembersFailures() {
        return recentFailures > 0;
    }

    void age() {
        failing = false;
        double aged = recentFailures * AGEING;
        recentFailures = aged * EXTRA_PER_RECENT_FAILURE < 1 ? 0 : aged;
    }

    /** A call has ended that says nothing of the backend, so it neither lengthens a run nor divides it. */
    void passedOver(long number) {
        join(number, 0);
    }

    /** True if the breaker should open. */
    boolean failed(long number, long nanos, int threshold) {
        if (!failing) {
            failing = true;
            lastOldCall = started.get();
            newFailures = 0;
            slowestFailure = 0;
        }
        newFailures += number > lastOldCall ? 1 : 0;
        slowestFailure = Math.max(slowestFailure, nanos);
        double recent = recentFailures + 1;
        recentFailures = recent;
        long inRun = join(number, 1);
        long extra = (long) (EXTRA_PER_RECENT_FAILURE * Math.max(0, recent - inRun));
        return newFailures >= threshold / 2 && inRun >= Math.min(threshold + extra, (long) MOST_THRESHOLDS * threshold);
    }

    /** In nanoseconds, since the last success. */
    long slowestFailure() {
        return slowestFailure;
    }

    /** Adds a call to the runs beside it, and gives their failures together; 0 if a later call has succeeded. */
    private long join(long number, int failures) {
        long newest = newestSuccess.get();
        runs.headMap(newest).clear();
        if (number < newest) {
            return 0;
        }
        Run run = new Run(number, failures);
        Run after = runs.remove(number + 1);
        if (after != null) {
            run = new Run(after.last, run.failures + after.failures);
        }
        long first = number;
        Map.Entry<Long, Run> before = runs.lowerEntry(number);
        if (before != null && before.getValue().last == number - 1) {
            first = before.getKey();
            run = new Run(run.last, run.failures + before.getValue().failures);
        }
        runs.put(first, run);
        return run.failures;
    }
}
