package dev.ballast.core.internal.stage.bulkhead;

/**
 * Detects closed-loop load: a fixed number of callers, each of which sends its next call when the last has ended. Such
 * load cannot overload a backend, and shedding it only turns calls that would have waited into failures.
 *
 * <p>An open loop's arrival rate does not depend on the responses. So when the rate changes during load shedding, a
 * test holds refusals back for a moment. If the rate then drops, the callers were waiting for those refusals.
 *
 * @param calls a decaying sum of the arrivals; divided by the decaying sum {@code nanos}, it gives the arrival rate
 * @param referenceRate the rate against which a change is measured
 * @param testUntil when the current test ends; zero if none is running
 * @param noSheddingUntil the time until which shedding is suspended, because a closed loop was detected
 */
record ClosedLoopRule(double calls, double nanos, double referenceRate, long testUntil, long noSheddingUntil) {
    /** A change of the arrival rate by this factor starts a test. */
    private static final double RATE_CHANGE_FACTOR = 1.8;

    /** The rate must drop by this factor, and to within this factor of the throughput. Its noise is about 10 %. */
    private static final double RATE_DROP_FACTOR = 1.5;

    private static final double RATE_SAMPLE_CALLS = 100;

    /** Longer than most callers pause after a refusal. */
    private static final double MIN_TEST_NANOS = 2e9;

    /** This last share of {@link #MIN_TEST_NANOS} spans ten reviews. */
    private static final double TEST_END_SHARE = 0.25;

    /** After three time constants, only a twentieth of the old rate is left in the average. */
    private static final double MIN_TEST_TIME_CONSTANTS = 3;

    private static final double NO_SHEDDING_NANOS = 60e9;

    static final ClosedLoopRule NONE = new ClosedLoopRule(0, 0, 0, 0, 0);

    boolean mayShed(long now) {
        return now >= noSheddingUntil;
    }

    double rate() {
        return calls / Math.max(1, nanos);
    }

    ClosedLoopRule next(SheddingRule.Load load, SheddingRule overload, boolean cpuSaturated, long now) {
        boolean shedding = overload.isShedding();
        if (shedding && overload.allowedShare() > 0 && load.executorWait() > BacklogRule.MIN_BACKLOG_NANOS) {
            // The executor's backlog is being shed, so calls arrive here faster than they reach the process.
            return this;
        }
        double decayNanos = Math.max(SheddingRule.MIN_DECAY_NANOS, RATE_SAMPLE_CALLS / load.arrivalRate());
        double decay = Math.exp(-load.nanos() / decayNanos);
        double newCalls = decay * calls + load.calls().arrived();
        double newNanos = decay * nanos + load.nanos();
        double rate = newCalls / Math.max(1, newNanos);
        boolean testing = testUntil != 0;
        // A transport that is starved of CPU delivers calls in bursts, so only the end of the test is reliable.
        boolean conclusive = testing && (!cpuSaturated || now > testUntil - TEST_END_SHARE * MIN_TEST_NANOS);
        boolean dropped = rate < referenceRate / RATE_DROP_FACTOR && rate < RATE_DROP_FACTOR * load.throughput();
        if (shedding && conclusive && dropped) {
            return new ClosedLoopRule(newCalls, newNanos, referenceRate, 0, now + (long) NO_SHEDDING_NANOS);
        }
        boolean changed = rate < referenceRate / RATE_CHANGE_FACTOR || rate > RATE_CHANGE_FACTOR * referenceRate;
        if (shedding && !testing && changed) {
            long testNanos = (long) Math.max(MIN_TEST_NANOS, MIN_TEST_TIME_CONSTANTS * decayNanos);
            return new ClosedLoopRule(newCalls, newNanos, rate, now + testNanos, noSheddingUntil);
        }
        return !shedding || (testing && now >= testUntil)
                ? new ClosedLoopRule(newCalls, newNanos, rate, 0, noSheddingUntil)
                : new ClosedLoopRule(newCalls, newNanos, referenceRate, testUntil, noSheddingUntil);
    }
}
