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
 */
final class BypassRule {
    /** The share of the calls that pass the backlog which also count as prompt. The others are slow by themselves. */
    private static final double SEEN_AS_PROMPT = 0.6;

    /** {@code nanos} is how long the backlog has stood. The rest are sums of calls that fade as more calls start. */
    record State(double nanos, double started, double prompt, double answered, double offered) {
        static final State NONE = new State(0, 0, 0, 0, 0);
    }

    private BypassRule() {}

    static State next(State state, MethodStats method, Window window) {
        if (!BacklogRule.hasBacklog(method, window) || window.cpuSaturated()) {
            return State.NONE;
        }
        Counts calls = window.calls();
        double started = Math.max(0, calls.ended() + window.running() - window.runningBefore());
        double kept = Math.exp(-started / MethodStats.RECENT_CALLS);
        return new State(
                state.nanos() + window.nanos(),
                kept * state.started() + started,
                kept * state.prompt() + calls.prompt(),
                kept * state.answered() + calls.answered(),
                kept * state.offered() + calls.offered());
    }

    static boolean limitDoesHarm(State state, MethodStats method, Window window) {
        double share = Math.min(1, (state.prompt() - BacklogRule.FEWEST_ANSWERS) / Math.max(1, state.started()));
        // Where all calls share the workers, the shortest ones are prompt too, but ever fewer as the backlog grows.
        double shortest = BacklogRule.BACKLOG * method.baseline() / window.drainTime();
        return state.nanos() > MethodWatch.SILENCE * window.budget()
                && share > shortest
                && share / SEEN_AS_PROMPT * state.offered() > state.answered();
    }
}
