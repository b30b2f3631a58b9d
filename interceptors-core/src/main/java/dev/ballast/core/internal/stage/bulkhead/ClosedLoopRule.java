package dev.ballast.core.internal.stage.bulkhead;

/**
 * Notices when refusals only make the same callers come back sooner. Such a closed loop cannot overload a backend, and
 * shedding it turns calls that would have waited into failures.
 *
 * <p>An open loop's rate does not depend on the answers. So when the rate changes while load is shed, refusals are held
 * back for a moment. If the rate then falls, the callers were waiting for them.
 *
 * <p>{@code calls} and {@code nanos} are sums that fade.
 *
 * @param reference the rate against which a change is measured
 * @param testUntil until when refusals are held back; zero if they are not
 * @param respiteUntil until when nothing is shed
 */
record ClosedLoopRule(double calls, double nanos, double reference, long testUntil, long respiteUntil) {
    /** A change of the rate by this factor starts a test. */
    private static final double CHANGE = 1.8;

    /** In the test it must fall by this factor, and to within it of the throughput. Chance moves a rate that rests on a hundred calls by a tenth. */
    private static final double FALL = 1.5;

    /** The calls on which the rate rests. */
    private static final double CALLS_IN_MEMORY = 100;

    /** Nanoseconds for which refusals are held back, which is longer than most callers pause after one. */
    private static final double TEST = 2e9;

    /** The share of those nanoseconds that counts as a test's end. It holds ten reviews. */
    private static final double LAST_PART = 0.25;

    /** A test lasts at least so many times the rate's memory, after which a twentieth of the old rate is left in it. */
    private static final double SETTLING = 3;

    /** Nanoseconds for which nothing is shed after a closed loop has been found. */
    private static final double RESPITE = 60e9;

    static final ClosedLoopRule NONE = new ClosedLoopRule(0, 0, 0, 0, 0);

    boolean mayShed(long now) {
        return now >= respiteUntil;
    }

    double rate() {
        return calls / Math.max(1, nanos);
    }

    ClosedLoopRule next(SheddingRule.Reading seen, SheddingRule overload, boolean cpuSaturated, long now) {
        boolean shedding = overload.isShedding();
        if (shedding && overload.allowedShare() > 0 && seen.executorWait() > BacklogRule.NOTICEABLE) {
            // The executor's backlog is being refused, so calls come here faster than they reach the process.
            return this;
        }
        double memory = Math.max(SheddingRule.SHORTEST_MEMORY, CALLS_IN_MEMORY / seen.demand());
        double kept = Math.exp(-seen.nanos() / memory);
        double newCalls = kept * calls + seen.calls().offered();
        double newNanos = kept * nanos + seen.nanos();
        double rate = newCalls / Math.max(1, newNanos);
        boolean testing = testUntil != 0;
        // A starved transport hands calls over in waves, so then only the end of the test counts.
        boolean telling = testing && (!cpuSaturated || now > testUntil - LAST_PART * TEST);
        if (shedding && telling && rate < reference / FALL && rate < FALL * seen.throughput()) {
            return new ClosedLoopRule(newCalls, newNanos, reference, 0, now + (long) RESPITE);
        }
        if (shedding && !testing && (rate < reference / CHANGE || rate > CHANGE * reference)) {
            return new ClosedLoopRule(
                    newCalls, newNanos, rate, now + (long) Math.max(TEST, SETTLING * memory), respiteUntil);
        }
        return !shedding || (testing && now >= testUntil)
                ? new ClosedLoopRule(newCalls, newNanos, rate, 0, respiteUntil)
                : new ClosedLoopRule(newCalls, newNanos, reference, testUntil, respiteUntil);
    }
}
