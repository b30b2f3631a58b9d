package dev.ballast.core.internal.stage.bulkhead;

import org.jspecify.annotations.Nullable;

/**
 * Keeps the limit loose until an overload has lasted. {@link LimitRule}'s limit is tight and rests on estimates, and an
 * estimate that is too low idles workers and loses calls. A queue in the backend loses none while it is short beside
 * the budget. So the limit is raised to a headroom:
 *
 * <pre>
 * headroom = calls answered in the last SHARE of the shortest budget
 * </pre>
 *
 * <p>By Little's law those calls queue for that share of a budget. If the backend can do more, its answers raise the
 * headroom by themselves. It shrinks to nothing before load is shed.
 *
 * <p>Some backends get slower with each call in flight, as under lock contention. The tight limit therefore applies for
 * one search first, and there is no headroom if fewer calls in flight have given more throughput.
 *
 * <p>Counts are of weighted calls.
 *
 * @param trialUntil until when the tight limit applies, unless its first search ends sooner
 * @param crowded the round that had the most calls in flight
 * @param ceiling the headroom when calls began to be lost; infinite if none are
 */
record HeadroomRule(
        double calls, double trialUntil, LimitRule.@Nullable Measurement crowded, boolean contended, double ceiling) {
    /** The share of a budget that calls may queue in the backend. It leaves time for a nested call to queue too. */
    static final double SHARE = 0.3;

    /** A throughput that rises by this factor as the calls in flight are halved shows contention. Chance gives less. */
    private static final double CONTENTION = 1.4;

    /** The headroom follows its target only once they differ by this factor, so that noise causes no events. */
    private static final double STEP = 1.2;

    static final HeadroomRule NONE = beginning(0, 0);

    static HeadroomRule beginning(double budget, long now) {
        return new HeadroomRule(0, now + SHARE * budget, null, false, Double.POSITIVE_INFINITY);
    }

    /** The same state, counted in calls of another weight. Earlier rounds had other methods, and are dropped. */
    HeadroomRule times(double factor) {
        return new HeadroomRule(
                calls * factor, trialUntil, null, contended, Double.isFinite(ceiling) ? ceiling * factor : ceiling);
    }

    /** The state after a round, which has left the tight limit {@code searching} or not. */
    HeadroomRule afterRound(LimitRule.Measurement seen, boolean searching) {
        boolean newContended = crowded != null
                && Math.round(seen.inFlight()) <= Math.ceil(crowded.inFlight() / 2)
                && seen.throughput() > CONTENTION * crowded.throughput();
        boolean mostCrowded = seen.throughput() > 0 && (crowded == null || seen.inFlight() > crowded.inFlight());
        return new HeadroomRule(
                calls, searching ? trialUntil : 0, mostCrowded ? seen : crowded, contended || newContended, ceiling);
    }

    /**
     * The state after a review.
     *
     * @param answered the calls answered in the last {@link #SHARE} of a budget, or zero if there must be no headroom
     * @param inFlight the calls that run now
     * @param mayShed false while refusals are known to do harm, when the headroom need not shrink for them
     */
    HeadroomRule next(double answered, double inFlight, SheddingRule overload, boolean mayShed, long now) {
        double wanted = contended || now < trialUntil ? 0 : answered * (mayShed ? overload.leftBeforeShedding() : 1);
        double newCeiling = overload.clock() == 0 ? Double.POSITIVE_INFINITY : ceiling;
        if (overload.losing() && wanted > 0 && Double.isInfinite(newCeiling)) {
            // Light callers now go first. Their quick answers say nothing of the room that the others' calls need.
            newCeiling = wanted;
        }
        double target = Math.min(wanted, newCeiling);
        // Few answers to few calls do not show that the backend has less room.
        boolean stays = target < STEP * calls && (calls < STEP * target || inFlight < target);
        return new HeadroomRule(stays ? calls : target, trialUntil, crowded, contended, newCeiling);
    }
}
