package dev.ballast.core.internal.stage.bulkhead;

/**
 * Notices when a limit holds up calls that would pass the backlog, as the other rows pass a hot row. The stuck calls
 * take all permits, while without a limit every call that passes would succeed. The limit is lifted once
 *
 * <pre>
 * share of the started calls that are prompt × calls that arrive  &gt;  calls that are answered under the limit
 * </pre>
 *
 * <p>Only windows with a backlog count, since a call that is prompt in spite of one must have passed it.
 *
 * <p>{@code nanos} is how long the backlog has stood. The rest are sums of calls that fade as more calls start.
 */
record BypassRule(double nanos, double started, double prompt, double answered, double offered) {
    /** The share of the calls that pass the backlog which also count as prompt. The others are slow by themselves. */
    private static final double SEEN_AS_PROMPT = 0.6;

    static final BypassRule NONE = new BypassRule(0, 0, 0, 0, 0);

    BypassRule next(MethodStats method, Window window) {
        if (!BacklogRule.hasBacklog(method, window) || window.cpuSaturated()) {
            return NONE;
        }
        Counts calls = window.calls();
        double newStarted = Math.max(0, calls.ended() + window.running() - window.runningBefore());
        double kept = Math.exp(-newStarted / MethodStats.RECENT_CALLS);
        return new BypassRule(
                nanos + window.nanos(),
                kept * started + newStarted,
                kept * prompt + calls.prompt(),
                kept * answered + calls.answered(),
                kept * offered + calls.offered());
    }

    boolean limitDoesHarm(MethodStats method, Window window) {
        double share = Math.min(1, (prompt - BacklogRule.FEWEST_ANSWERS) / Math.max(1, started));
        // Where all calls share the workers, the shortest ones are prompt too, but ever fewer as the backlog grows.
        double shortest = BacklogRule.BACKLOG * method.baseline() / window.drainTime();
        return nanos > MethodWatch.SILENCE * window.budget()
                && share > shortest
                && share / SEEN_AS_PROMPT * offered > answered;
    }
}
