package dev.ballast.core.internal.stage.bulkhead;

import org.jspecify.annotations.Nullable;

/**
 * Keeps the limit loose until an overload persists. {@link LimitRule}'s tight limit is an estimate, and one that is too
 * low idles workers and loses calls, while a backend queue that is short compared with the budget loses none. So
 *
 * <pre>
 * limit    = max(tight limit, headroom)
 * headroom = calls answered in the last BUDGET_SHARE of the shortest budget
 * </pre>
 *
 * <p>By Little's law, that many calls in flight take that share of a budget. If the backend can do more, its answers
 * raise the headroom. The headroom shrinks to zero before load shedding starts.
 *
 * <p>Some backends get slower with each call in flight, as under lock contention. So the tight limit applies for one
 * search first, and there is no headroom if fewer calls in flight gave more throughput.
 *
 * @param calls the headroom, in weighted calls
 * @param tightUntil the time until which the tight limit applies, unless its first search ends sooner
 * @param busiestRound the round that had the most calls in flight
 * @param ceiling the headroom when calls began to be lost; infinite if none are being lost
 */
record HeadroomRule(
        double calls,
        double tightUntil,
        LimitRule.@Nullable Measurement busiestRound,
        boolean contended,
        double ceiling) {
    /** The share of a budget that calls may queue in the backend. It leaves time for a nested call to queue too. */
    static final double BUDGET_SHARE = 0.3;

    /** Throughput that rises by this factor when concurrency is halved shows contention. Noise gives less. */
    private static final double CONTENTION_FACTOR = 1.4;

    /** The headroom moves only when it differs from its target by this factor, so that noise causes no events. */
    private static final double HYSTERESIS_FACTOR = 1.2;

    static final HeadroomRule NONE = initial(0, 0);

    static HeadroomRule initial(double budget, long now) {
        return new HeadroomRule(0, now + BUDGET_SHARE * budget, null, false, Double.POSITIVE_INFINITY);
    }

    /** Converts to a new unit of weight. Drops the busiest round, which measured a different set of methods. */
    HeadroomRule scaledBy(double factor) {
        return new HeadroomRule(
                calls * factor, tightUntil, null, contended, Double.isFinite(ceiling) ? ceiling * factor : ceiling);
    }

    /** Returns the state after a round. {@code searching} is true if {@link LimitRule}'s search continues. */
    HeadroomRule afterRound(LimitRule.Measurement round, boolean searching) {
        boolean showsContention = busiestRound != null
                && Math.round(round.inFlight()) <= Math.ceil(busiestRound.inFlight() / 2)
                && round.throughput() > CONTENTION_FACTOR * busiestRound.throughput();
        boolean isBusiest =
                round.throughput() > 0 && (busiestRound == null || round.inFlight() > busiestRound.inFlight());
        return new HeadroomRule(
                calls,
                searching ? tightUntil : 0,
                isBusiest ? round : busiestRound,
                contended || showsContention,
                ceiling);
    }

    /**
     * Returns the state after a review.
     *
     * @param answered the calls answered in the last {@link #BUDGET_SHARE} of a budget, or zero to allow no headroom
     * @param mayShed false while shedding is suspended, when the headroom need not shrink ahead of it
     */
    HeadroomRule next(double answered, double inFlight, SheddingRule overload, boolean mayShed, long now) {
        double wanted = contended || now < tightUntil ? 0 : answered * (mayShed ? overload.headroomFactor() : 1);
        double newCeiling = overload.age() == 0 ? Double.POSITIVE_INFINITY : ceiling;
        if (overload.losing() && wanted > 0 && Double.isInfinite(newCeiling)) {
            // Callers with little usage go first from here on. Their fast answers must not raise the headroom.
            newCeiling = wanted;
        }
        double target = Math.min(wanted, newCeiling);
        // Few answers while few calls are in flight do not show that the backend has lost capacity.
        boolean unchanged =
                target < HYSTERESIS_FACTOR * calls && (calls < HYSTERESIS_FACTOR * target || inFlight < target);
        return new HeadroomRule(unchanged ? calls : target, tightUntil, busiestRound, contended, newCeiling);
    }
}
