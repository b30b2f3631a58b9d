package dev.ballast.core.internal.stage.bulkhead;

/**
 * Decides how long a call may have waited for the server's executor. That wait also holds the time of outer
 * interceptors, which no refusal shortens. So it bounds nothing until it has been seen to lose calls, and the bound gives
 * way whenever refusals leave the executor's threads idle.
 */
final class ExecutorRule {
    /** The share of its budget that the cause of an overload may wait at first, so that the other calls are in time. */
    private static final double FIRST_SHARE = 0.6;

    /** The least patience, in nanoseconds. A busy machine's scheduler alone delays calls by that much. */
    private static final double LEAST = 5e6;

    /** The threads are idle if fewer than this share of those that the backlog kept busy are at work. */
    private static final double BUSY = 0.75;

    /** The factor by which the patience then grows in each review, and the most by which it ever shrinks. */
    private static final double STEP = 1.1;

    /**
     * @param threads the calls in flight when the executor's backlog first lost calls; zero if it has not
     * @param slack the factor on the patience that keeps those threads busy
     * @param patience in nanoseconds
     */
    record State(double threads, double slack, double patience) {
        static final State NONE = new State(0, 1, Double.POSITIVE_INFINITY);
    }

    private ExecutorRule() {}

    static State next(State state, SheddingRule.Reading seen, SheddingRule.State overload) {
        boolean isCause = state.threads() > 0 || seen.executorWait() > seen.budget() / 2;
        if (!isCause || !(overload.losing() || overload.isShedding())) {
            return State.NONE;
        }
        double threads = state.threads() > 0 ? state.threads() : seen.busy();
        boolean starved = seen.calls().lost() > 0 && seen.busy() < BUSY * threads;
        double slack = starved ? state.slack() * STEP : Math.max(1, state.slack() / STEP);
        double wait = Math.min(FIRST_SHARE, overload.allowedShare()) * seen.budget();
        // The spared calls are still in the backlog, which cannot shrink faster than they are served.
        double gradual = state.threads() > 0 ? state.patience() / STEP : 0;
        return new State(
                threads, slack, Math.max(Math.max(wait, gradual), slack * Math.max(LEAST, seen.serviceTime())));
    }
}
