package dev.ballast.core.internal.stage.bulkhead;

/**
 * The result of a review, which calls read without a lock until the next one.
 *
 * @param losing whether calls are being lost, or are about to be
 * @param slowdown see {@link LimitRule}
 * @param backendWait how long a limited call is expected to queue in the backend
 * @param maxExecutorWait how long a call may have waited for the server's executor
 * @param holdRefusalsUntil the end of the current {@link ClosedLoopRule} test; zero if none is running
 */
record ReviewResult(
        Mode mode,
        AdmissionLimits limits,
        SamplingRound round,
        boolean losing,
        double slowdown,
        double backendWait,
        double maxExecutorWait,
        long holdRefusalsUntil) {
    enum Mode {
        /** No method is limited. */
        OPEN,
        /** Calls above the limit wait for as long as their deadlines allow. */
        QUEUEING,
        /** The limited methods answer nothing. The queue is LIFO, and some calls start above the limit as probes. */
        STALLED,
        /** The overload has persisted, so the queue is kept short. */
        SHEDDING
    }

    /** A waiter needs only this share of the expected latency, since many calls are a little faster than the mean. */
    private static final double MIN_TIME_SHARE = 0.9;

    /** While calls are lost anyway, a waiter also needs a margin: a weighted mean of work and expected latency. */
    private static final double WORK_WEIGHT_IN_MARGIN = 0.8;

    static ReviewResult open() {
        return new ReviewResult(
                Mode.OPEN, AdmissionLimits.NONE, new SamplingRound(0), false, 1, 0, Double.POSITIVE_INFINITY, 0);
    }

    boolean isLimited(MethodState method) {
        return limits.weights().containsKey(method.counters.permits);
    }

    /** Returns the time that a call must have left to start after a wait. The margin is at most that wait. */
    double timeNeeded(MethodState method, long waited) {
        MethodStats stats = method.stats;
        double work = stats.baseline() * (isLimited(method) ? slowdown : 1);
        double expected = Math.min(stats.latency(), work + (isLimited(method) ? backendWait : 0));
        double margin = WORK_WEIGHT_IN_MARGIN * work + (1 - WORK_WEIGHT_IN_MARGIN) * expected;
        return losing ? expected + Math.min((double) waited, margin) : MIN_TIME_SHARE * expected;
    }

    /**
     * Returns the backend time to charge for a call: its time with a permit, minus the mean queueing time in the
     * backend. A success that queued for less may cost less than zero, which offsets those that queued for longer. A
     * failure may not, so a caller gains nothing by cancelling early.
     */
    double cost(MethodState method, long permitNanos, boolean succeeded) {
        MethodStats stats = method.stats;
        double own = permitNanos - Math.max(0, stats.latency() - stats.baseline() * slowdown);
        return succeeded ? own : Math.max(0, own);
    }
}
