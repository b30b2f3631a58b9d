package dev.ballast.core.internal.stage.breaker;

import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Decides when an adaptive breaker opens. An open breaker refuses calls that might have succeeded, so it should open
 * only when the backend has stopped serving altogether.
 *
 * <p>The order of results misleads: quick failures overtake slow successes, and timeouts come last. So calls are
 * numbered as they start, and a run is a range of numbers whose calls have all ended without success. A call in flight
 * may still succeed, so it splits a run as a success does. The breaker opens when all of this holds for one run:
 *
 * <ul>
 *   <li>No call that started after the run has succeeded.
 *   <li>It has {@code threshold} failures, or more if other calls failed recently, since long runs then come by chance.
 *   <li>New calls fail too. A lost connection fails all its calls at once, which does not mean that the next will fail.
 * </ul>
 *
 * <p>The gate's lock guards every method that does not say otherwise.
 */
final class FailureRuns {
    /** With this decay, {@code recentFailures} is about the number of failures during the last eight successes. */
    private static final double DECAY_PER_SUCCESS = 7.0 / 8;

    /** With that decay, a run must be about thirty times the usual length, which almost never happens by chance. */
    private static final int EXTRA_PER_RECENT_FAILURE = 4;

    /** At the default threshold, a thousand failures in a row show that well under 1 % of the calls would succeed. */
    private static final int MAX_THRESHOLD_MULTIPLE = 50;

    private record Run(long last, long failures) {}

    private final AtomicLong started = new AtomicLong();
    private final AtomicLong newestSuccess = new AtomicLong();

    /** Keyed by their first call number. Only calls in flight separate runs, which bounds the map's size. */
    private final TreeMap<Long, Run> runs = new TreeMap<>();

    private volatile double recentFailures;

    // These describe the failures since the last success. New calls are those that started after the first of them.
    private boolean failing;
    private long lastOldCall;
    private long newFailures;
    private long slowestFailureNanos;

    FailureRuns(double recentFailures) {
        this.recentFailures = recentFailures;
    }

    /** Needs no lock. */
    long nextNumber() {
        return started.incrementAndGet();
    }

    /** Needs no lock, so the calls to a healthy backend never take it. */
    void succeeded(long number) {
        newestSuccess.accumulateAndGet(number, Math::max);
    }

    /** True if a success must also call {@link #decayFailures}. Needs no lock. */
    boolean hasRecentFailures() {
        return recentFailures > 0;
    }

    void decayFailures() {
        failing = false;
        double decayed = recentFailures * DECAY_PER_SUCCESS;
        recentFailures = decayed * EXTRA_PER_RECENT_FAILURE < 1 ? 0 : decayed;
    }

    /** Records a neutral result, which neither lengthens a run nor splits it. */
    void endedNeutrally(long number) {
        addToRun(number, 0);
    }

    /** Records a failure, and returns true if the breaker should open. */
    boolean failed(long number, long latencyNanos, int threshold) {
        if (!failing) {
            failing = true;
            lastOldCall = started.get();
            newFailures = 0;
            slowestFailureNanos = 0;
        }
        newFailures += number > lastOldCall ? 1 : 0;
        slowestFailureNanos = Math.max(slowestFailureNanos, latencyNanos);
        double recent = recentFailures + 1;
        recentFailures = recent;
        long inRun = addToRun(number, 1);
        long extra = (long) (EXTRA_PER_RECENT_FAILURE * Math.max(0, recent - inRun));
        return newFailures >= threshold / 2
                && inRun >= Math.min(threshold + extra, (long) MAX_THRESHOLD_MULTIPLE * threshold);
    }

    long slowestFailureNanos() {
        return slowestFailureNanos;
    }

    /** Merges a call with the adjacent runs. Returns the merged run's failures, or 0 if a later call succeeded. */
    private long addToRun(long number, int failures) {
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
