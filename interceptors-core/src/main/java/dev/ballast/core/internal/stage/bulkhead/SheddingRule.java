package dev.ballast.core.internal.stage.bulkhead;

/**
 * Decides when to shed load. A backlog that can be served in time is served, so at first only the deadline bounds a
 * wait. Once an overload persists and loses calls anyway, a short queue is free: as many calls succeed, and sooner.
 *
 * <p>{@code age} is the overload's duration in budgets, and counts down while the backend keeps up. It stops at
 * {@link #SHED_AFTER_BUDGETS} unless calls are being lost. From there the allowed wait shrinks linearly to zero, so a
 * burst that ends meanwhile keeps most of its backlog:
 *
 * <pre>
 * allowed wait = budget × (1 - (age - SHED_AFTER_BUDGETS) / SHRINK_BUDGETS)
 * </pre>
 *
 * @param excess the calls that had to wait, minus the answers. Like {@code arrived} and {@code lost}, a decaying sum
 * @param losing whether calls are being lost, or are about to be
 */
record SheddingRule(double arrived, double excess, double lost, double executorWait, double age, boolean losing) {
    private static final double SHED_AFTER_BUDGETS = 2;

    /** The queue shrinks over this many budgets, so it is short before three have passed. */
    private static final double SHRINK_BUDGETS = 0.7;

    /** The age keeps growing by this much, so that a brief lull does not lengthen the queue at once. */
    private static final double HYSTERESIS_BUDGETS = 0.1;

    /** Shorter budgets count as this long, so with short deadlines the queue is short after 5.4 s. */
    private static final double MIN_BUDGET_NANOS = 2e9;

    /** The backend is overloaded if it falls behind by this share of the arrivals. Less may be noise. */
    private static final double MIN_EXCESS_SHARE = 0.05;

    /** The pool is {@link #losing} if it loses this share of the arrivals while calls take over half a budget. */
    private static final double MIN_LOST_SHARE = 0.01;

    /** The sums' time constant is the longest of this, the service time, and the time in which 30 calls arrive. */
    static final double MIN_DECAY_NANOS = 250e6;

    /**
     * The load on the limited methods, or on all methods if none is limited, in the {@code nanos} since the last
     * review.
     *
     * @param serviceTime the latency without queueing
     * @param busy the mean number of calls in flight
     * @param backlog the calls that are queued or in flight
     * @param executorWait the mean wait for the server's executor
     * @param hung whether the backend is stalled although the arrival rate is normal
     * @param stalled whether the backend answers nothing, for any reason
     */
    record Load(
            double nanos,
            CallCounts calls,
            double budget,
            double arrivalRate,
            double throughput,
            double serviceTime,
            double busy,
            int backlog,
            double executorWait,
            boolean hung,
            boolean stalled) {
        /** Returns how long a call that arrives now will take, by Little's law. */
        double predictedLatency() {
            return backlog / throughput;
        }
    }

    static final SheddingRule NONE = new SheddingRule(0, 0, 0, 0, 0, false);

    boolean isShedding() {
        return age > SHED_AFTER_BUDGETS;
    }

    /** True if shedding is so close that the tight limit must be found now. */
    boolean willShedSoon() {
        return age > SHED_AFTER_BUDGETS - SHRINK_BUDGETS;
    }

    /** Falls from 1 to 0 between {@link #willShedSoon} and {@link #isShedding}. */
    double headroomFactor() {
        return Math.min(1, Math.max(0, SHED_AFTER_BUDGETS - age) / SHRINK_BUDGETS);
    }

    /** Returns the share of its budget that a call may wait during load shedding. */
    double allowedShare() {
        return Math.max(0, SHED_AFTER_BUDGETS + SHRINK_BUDGETS - age) / SHRINK_BUDGETS;
    }

    /** Returns the state after a review. {@code mayShed} is false while {@link ClosedLoopRule} suspends shedding. */
    SheddingRule next(Load load, boolean mayShed) {
        CallCounts calls = load.calls();
        double decayNanos =
                Math.max(Math.max(MIN_DECAY_NANOS, load.serviceTime()), MethodStats.EWMA_CALLS / load.arrivalRate());
        double decay = Math.exp(-load.nanos() / decayNanos);
        // Calls that pile up in the executor have not arrived here yet, and show only as a growing wait.
        double executorGrowth = (load.executorWait() - executorWait) * load.throughput();
        double newArrived = decay * arrived + calls.arrived();
        double newExcess = decay * excess + calls.delayed() - calls.answered() + executorGrowth;
        double newLost = decay * lost + calls.lost();

        boolean overloaded = newExcess > MIN_EXCESS_SHARE * newArrived && !load.hung();
        boolean newLosing = load.predictedLatency() > load.budget()
                || (newLost > MIN_LOST_SHARE * newArrived
                        && load.predictedLatency() + load.executorWait() > load.budget() / 2);
        boolean mayAdvance = isShedding() || (newLosing && mayShed && !load.stalled());
        // A long gap between reviews had no calls, so it does not count as overload.
        double step = (overloaded ? Math.min(load.nanos(), decayNanos) : -load.nanos())
                / Math.max(load.budget(), MIN_BUDGET_NANOS);
        double newAge = Math.min(
                age + step, mayAdvance ? SHED_AFTER_BUDGETS + SHRINK_BUDGETS + HYSTERESIS_BUDGETS : SHED_AFTER_BUDGETS);
        return new SheddingRule(newArrived, newExcess, newLost, load.executorWait(), Math.max(0, newAge), newLosing);
    }
}
