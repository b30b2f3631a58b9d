package dev.ballast.core.internal.stage.bulkhead;

/**
 * Detects a limit that delays calls which would bypass the backlog, as calls for other rows bypass a hot row. The stuck
 * calls take all permits, while without a limit every bypassing call would succeed. The limit is lifted when
 *
 * <pre>
 * fast / started / FAST_SHARE_OF_BYPASSING × arrived  &gt;  answered
 * </pre>
 *
 * <p>These counts are sums that decay as more calls start. Only windows with a backlog count, since a call that is fast
 * in spite of a backlog must have bypassed it.
 */
record BypassRule(double backlogNanos, double started, double fast, double answered, double arrived) {
    /** The share of the bypassing calls that count as fast. The others are slow even without queueing. */
    private static final double FAST_SHARE_OF_BYPASSING = 0.6;

    static final BypassRule NONE = new BypassRule(0, 0, 0, 0, 0);

    BypassRule next(MethodStats method, StatsWindow window) {
        if (!BacklogRule.hasBacklog(method, window) || window.cpuSaturated()) {
            return NONE;
        }
        CallCounts calls = window.calls();
        double startedInWindow = Math.max(0, calls.ended() + window.inFlight() - window.inFlightAtStart());
        double decay = Math.exp(-startedInWindow / MethodStats.EWMA_CALLS);
        return new BypassRule(
                backlogNanos + window.nanos(),
                decay * started + startedInWindow,
                decay * fast + calls.fast(),
                decay * answered + calls.answered(),
                decay * arrived + calls.arrived());
    }

    boolean limitDoesHarm(MethodStats method, StatsWindow window) {
        double fastShare = Math.min(1, (fast - BacklogRule.MIN_ANSWERS) / Math.max(1, started));
        // If all calls share the workers, the shortest are fast too, but ever fewer of them as the backlog grows.
        double fastByChance = BacklogRule.MIN_DRAIN_BASELINES * method.baseline() / window.drainTime();
        return backlogNanos > MethodState.STALL_BUDGET_SHARE * window.budget()
                && fastShare > fastByChance
                && fastShare / FAST_SHARE_OF_BYPASSING * arrived > answered;
    }
}
