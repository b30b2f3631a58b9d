package dev.ballast.core.internal.stage.bulkhead;

/**
 * What the last review has decided, for the calls to go by. Times are in nanoseconds.
 *
 * @param losing whether calls are being lost, or are about to be
 * @param slowdown as in {@link LimitRule}
 * @param backendWait how long a limited call queues in the backend
 * @param executorPatience how long a call may have waited for the server's executor
 * @param holdRefusalsUntil the time for which refusals wait, as a test for a closed loop; zero if they do not
 */
record Verdict(
        Mode mode,
        Restriction restriction,
        Round round,
        boolean losing,
        double slowdown,
        double backendWait,
        double executorPatience,
        long holdRefusalsUntil) {
    enum Mode {
        /** No method is limited. */
        OPEN,
        /** Calls beyond the limit wait, for as long as their deadlines allow. */
        QUEUEING,
        /** The limited methods answer nothing. The newest calls go first, and some go beyond the limit as probes. */
        STALLED,
        /** The overload has lasted, so the queue is kept short. */
        SHEDDING
    }

    /** A waiter needs this share of the expected time, since one that just misses the mean often still succeeds. */
    private static final double BENEFIT_OF_DOUBT = 0.9;

    /** While calls are lost anyway it also needs a margin: this share of its own work and the rest of the whole time. */
    private static final double MARGIN_FOR_WORK = 0.8;

    static Verdict open() {
        return new Verdict(Mode.OPEN, Restriction.NONE, new Round(0), false, 1, 0, Double.POSITIVE_INFINITY, 0);
    }

    boolean limits(MethodWatch method) {
        return restriction.weights().containsKey(method.meter.holder);
    }

    /** The time that a call must have left if it is to start after a wait. A short wait asks for a short margin. */
    double timeNeeded(MethodWatch method, long waited) {
        MethodStats stats = method.stats;
        double work = stats.baseline() * (limits(method) ? slowdown : 1);
        double expected = Math.min(stats.latency(), work + (limits(method) ? backendWait : 0));
        double margin = MARGIN_FOR_WORK * work + (1 - MARGIN_FOR_WORK) * expected;
        return losing ? expected + Math.min((double) waited, margin) : BENEFIT_OF_DOUBT * expected;
    }

    /**
     * The part of a call's time that was its own work, and not the mean queue in the backend. A success that queued for
     * less comes out negative, which evens out those that queued for longer. A caller earns nothing by giving up early.
     */
    double cost(MethodWatch method, long held, boolean succeeded) {
        MethodStats stats = method.stats;
        double own = held - Math.max(0, stats.latency() - stats.baseline() * slowdown);
        return succeeded ? own : Math.max(0, own);
    }
}
