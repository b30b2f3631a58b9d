package dev.ballast.core.internal.stage.bulkhead;

/**
 * Decides how long a call may have waited for the server's executor. That wait includes time in outer interceptors,
 * which shedding cannot shorten. So there is no bound until the wait is seen to lose calls, and the bound rises
 * whenever refusals leave the executor's threads idle.
 *
 * @param threads the calls in flight when the executor's backlog first lost calls; zero if it has not
 * @param slack the multiple of the service time that calls must be allowed to wait, to keep those threads busy
 */
record ExecutorRule(double threads, double slack, double maxWait) {
    /** The calls that cause an overload may wait at most this share of their budget, so that others finish in time. */
    private static final double MAX_BUDGET_SHARE = 0.6;

    /** On a busy machine, the scheduler alone delays calls by this much. */
    private static final double MIN_WAIT_NANOS = 5e6;

    /** The executor counts as idle if fewer than this share of {@link #threads} are busy. */
    private static final double MIN_BUSY_SHARE = 0.75;

    /** Per review, the slack grows by this factor while threads idle, and the bound shrinks by at most this factor. */
    private static final double STEP_FACTOR = 1.1;

    static final ExecutorRule NONE = new ExecutorRule(0, 1, Double.POSITIVE_INFINITY);

    ExecutorRule next(SheddingRule.Load load, SheddingRule overload) {
        boolean isCause = threads > 0 || load.executorWait() > load.budget() / 2;
        if (!isCause || !(overload.losing() || overload.isShedding())) {
            return NONE;
        }
        double newThreads = threads > 0 ? threads : load.busy();
        boolean threadsIdle = load.calls().lost() > 0 && load.busy() < MIN_BUSY_SHARE * newThreads;
        double newSlack = threadsIdle ? slack * STEP_FACTOR : Math.max(1, slack / STEP_FACTOR);
        double byBudget = Math.min(MAX_BUDGET_SHARE, overload.allowedShare()) * load.budget();
        // Shrink gradually: preferred calls are still in the backlog, which drains only as fast as they are served.
        double byPrevious = threads > 0 ? maxWait / STEP_FACTOR : 0;
        double byServiceTime = newSlack * Math.max(MIN_WAIT_NANOS, load.serviceTime());
        return new ExecutorRule(newThreads, newSlack, Math.max(Math.max(byBudget, byPrevious), byServiceTime));
    }
}
