package dev.ballast.core.internal.stage.bulkhead;

/**
 * Decides how long calls may wait. A backlog that can be served in time is served, so at first the deadline is the only
 * bound. Only once an overload has lasted, and loses calls anyway, is a short queue free: as many calls succeed, sooner.
 *
 * <p>A clock counts the overload's age in budgets, and runs backwards while the backend keeps up. It stops at
 * {@link #LASTING} unless calls are being lost. From there the allowed wait shrinks evenly to nothing, so a burst that
 * ends meanwhile keeps most of its backlog.
 *
 * <p>The first three are sums that fade.
 *
 * @param excess the arrivals beyond the answers, less the calls that started at once
 * @param losing whether calls are being lost, or are about to be
 */
record SheddingRule(double offered, double excess, double lost, double executorWait, double clock, boolean losing) {
    /** Budgets after which an overload counts as lasting. */
    private static final double LASTING = 2;

    /** Budgets in which the queue then shrinks. It is short before three have passed. */
    private static final double SHRINKING = 0.7;

    /** Budgets by which the clock runs on, so that a lull does not lengthen the queue at once. */
    private static final double HYSTERESIS = 0.1;

    /** The least nanoseconds that the clock takes a budget for. With short deadlines the queue is short after 5.4 s. */
    private static final double SHORTEST_BUDGET = 2e9;

    /** The share of the arriving calls that the backend must fail to keep up with. Less may be chance. */
    private static final double EXCESS = 0.05;

    /** The share of the calls that must be lost, while the backlog takes half a budget, for the pool to be losing. */
    private static final double LOSING = 0.01;

    /** The sums fade over this many nanoseconds, or over one call's time, or over the time of the recent calls. */
    static final double SHORTEST_MEMORY = 250e6;

    /**
     * The pool since the last reading. Times are in nanoseconds, and rates in calls per nanosecond.
     *
     * @param serviceTime how long a call takes without a queue
     * @param busy the mean number of calls in flight
     * @param calls what the methods in trouble did
     * @param backlog the calls that wait or run
     * @param executorWait how long calls wait for the server's executor
     * @param hung whether the backend answers nothing although the demand is as usual
     * @param silent whether it answers nothing, for whatever cause
     */
    record Reading(
            double nanos,
            Counts calls,
            double budget,
            double demand,
            double throughput,
            double serviceTime,
            double busy,
            int backlog,
            double executorWait,
            boolean hung,
            boolean silent) {
        /** How long a call that arrives now will take, by Little's law. */
        double predicted() {
            return backlog / throughput;
        }
    }

    static final SheddingRule CALM = new SheddingRule(0, 0, 0, 0, 0, false);

    boolean isShedding() {
        return clock > LASTING;
    }

    /** Whether so little time is left that the limit must be found now. */
    boolean willShedSoon() {
        return clock > LASTING - SHRINKING;
    }

    /** Falls from 1 to 0 between {@link #willShedSoon} and {@link #isShedding}. */
    double leftBeforeShedding() {
        return Math.min(1, Math.max(0, LASTING - clock) / SHRINKING);
    }

    /** The share of its budget that a call may wait while load is shed. */
    double allowedShare() {
        return Math.max(0, LASTING + SHRINKING - clock) / SHRINKING;
    }

    /** {@code mayShed} is false while refusals are known to do harm. */
    SheddingRule next(Reading seen, boolean mayShed) {
        Counts calls = seen.calls();
        double memory =
                Math.max(Math.max(SHORTEST_MEMORY, seen.serviceTime()), MethodStats.RECENT_CALLS / seen.demand());
        double kept = Math.exp(-seen.nanos() / memory);
        // Calls that pile up in the executor have not arrived here yet, and show only in a growing wait.
        double unseen = (seen.executorWait() - executorWait) * seen.throughput();
        double newOffered = kept * offered + calls.offered();
        double newExcess = kept * excess + calls.delayed() - calls.answered() + unseen;
        double newLost = kept * lost + calls.lost();

        boolean overloaded = newExcess > EXCESS * newOffered && !seen.hung();
        boolean newLosing = seen.predicted() > seen.budget()
                || (newLost > LOSING * newOffered && seen.predicted() + seen.executorWait() > seen.budget() / 2);
        boolean goesOn = isShedding() || (newLosing && mayShed && !seen.silent());
        // A gap between two readings is time without calls, which cannot have been overload.
        double step = (overloaded ? Math.min(seen.nanos(), memory) : -seen.nanos())
                / Math.max(seen.budget(), SHORTEST_BUDGET);
        double newClock = Math.min(clock + step, goesOn ? LASTING + SHRINKING + HYSTERESIS : LASTING);
        return new SheddingRule(newOffered, newExcess, newLost, seen.executorWait(), Math.max(0, newClock), newLosing);
    }
}
