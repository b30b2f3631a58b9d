package dev.ballast.core.internal.stage.bulkhead;

/**
 * Decides how long a call may have waited for the server's executor. That wait also holds the time of outer
 * interceptors, which no refusal shortens. So it bounds nothing until it has been seen to lose calls, and the bound gives
 * way whenever refusals leave the executor's threads idle.
 *
 * @param threads the calls in flight when the executor's backlog first lost calls; zero if it has not
 * @param slack the factor on the patience that keeps those threads busy
 * @param patience in nanoseconds
 */
record ExecutorRule(double threads, double slack, double patience) {
    /** The share of its budget that the cause of an overload may wait at first, so that the other calls are in time. */
    private static final double FIRST_SHARE = 0.6;

    /** The least patience, in nanoseconds. A busy machine's scheduler alone delays calls by that much. */
    private static final double LEAST = 5e6;

    /** The threads are idle if fewer than this share of those that the backlog kept busy are at work. */
    private static final double BUSY = 0.75;

    /** The factor by which the patience then grows in each review, and the most by which it ever shrinks. */
    private static final double STEP = 1.1;

    static final ExecutorRule NONE = new ExecutorRule(0, 1, Double.POSITIVE_INFINITY);

    ExecutorRule next(SheddingRule.Reading seen, SheddingRule overload) {
        boolean isCause = threads > 0 || seen.executorWait() > seen.budget() / 2;
        if (!isCause || !(overload.losing() || overload.isShedding())) {
            return NONE;
        }
        double newThreads = threads > 0 ? threads : seen.busy();
        boolean starved = seen.calls().lost() > 0 && seen.busy() < BUSY * newThreads;
        double newSlack = starved ? slack * STEP : Math.max(1, slack / STEP);
        double wait = Math.min(FIRST_SHARE, overload.allowedShare()) * seen.budget();
        // The spared calls are still in the backlog, which cannot shrink faster than they are served.
        double gradual = threads > 0 ? patience / STEP : 0;
        return new ExecutorRule(
                newThreads,
                newSlack,
                Math.max(Math.max(wait, gradual), newSlack * Math.max(LEAST, seen.serviceTime())));
    }
}
