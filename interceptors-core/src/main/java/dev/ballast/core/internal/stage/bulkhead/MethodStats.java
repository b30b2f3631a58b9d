package dev.ballast.core.internal.stage.bulkhead;

/**
 * What is known of one method: how it behaves when all is well, and how it has behaved lately. All are moving averages.
 * Times are in nanoseconds, and rates in calls per nanosecond. Immutable.
 *
 * @param baseline how long a call takes when it does not queue; zero while unknown
 * @param lowestBaseline the lowest that the baseline has been in health; zero if the method has not been healthy yet
 * @param usualDemand the rate of calls in health; zero likewise
 * @param learnedFrom the calls on which the baseline rests
 * @param healthyFor the time since the last backlog, and since its handlers last used up the processors
 */
record MethodStats(
        double baseline,
        double lowestBaseline,
        double usualDemand,
        long learnedFrom,
        double healthyFor,
        double demand,
        double throughput,
        double latency) {
    static final MethodStats UNKNOWN = new MethodStats(0, 0, 0, 0, 0, 0, 0, 0);

    /** A call that takes this many times the baseline has probably queued. Most calls of any distribution take less. */
    static final double SLOW = 1.5;

    /** A demand of this many times the usual one is a surge. Chance does not move an average of 30 calls that far. */
    private static final double SURGE = 1.5;

    /** The calls on which the recent averages rest. */
    static final double RECENT_CALLS = 30;

    /** The least weight of a window in those, so that they notice when calls stop ending. Half of it for arrivals. */
    private static final double LEAST_WEIGHT = 0.2;

    /** The baseline is the plain mean of so many first calls, which is enough for a heavy tail. */
    private static final double FIRST_CALLS = 200;

    /** Nanoseconds over which the baseline follows a change, so that a queue that grows for seconds outruns it. */
    static final double MEMORY = 10e9;

    /** So many calls' time without a backlog, or a tenth of the memory if that is longer, count as health. */
    private static final double HEALTHY_AFTER = 4;

    /** Whether the method gets no more calls than it has served well before. Then load is not the cause of its trouble. */
    boolean hasUsualDemand() {
        return demand <= SURGE * usualDemand;
    }

    /** Whether a window brought far more calls than the method gets in health. */
    boolean isSurge(Window window) {
        return usualDemand > 0 && window.demand() > SURGE * usualDemand && demand > usualDemand;
    }

    /** The workers that the demand would keep busy. */
    double work() {
        return demand * baseline;
    }

    MethodStats withBaseline(double nanos) {
        return new MethodStats(
                nanos, lowestBaseline, usualDemand, learnedFrom, healthyFor, demand, throughput, latency);
    }

    /** Takes a window into the recent averages. One with few calls still counts for those that were expected in it. */
    MethodStats after(Window window) {
        long ended = window.calls().ended();
        double weight = weight(Math.max((double) window.calls().offered(), demand * window.nanos()));
        double endedWeight = Math.max(LEAST_WEIGHT, weight((double) ended));
        return new MethodStats(
                baseline,
                lowestBaseline,
                usualDemand,
                learnedFrom,
                BacklogRule.hasBacklog(this, window) || window.cpuSaturated() ? 0 : healthyFor + window.nanos(),
                average(demand, window.demand(), Math.max(LEAST_WEIGHT / 2, weight)),
                average(throughput, window.throughput(), endedWeight),
                ended == 0 ? latency : average(latency, window.latency(), endedWeight));
    }

    /** Also takes it as a picture of health. Only for a window in which no queue has grown. */
    MethodStats learnFrom(Window window) {
        long ended = window.calls().ended();
        if (baseline == 0 || window.calls().answered() == 0) {
            return this;
        }
        double slowly = Math.min(weight((double) ended), window.nanos() / Math.max(MEMORY, RECENT_CALLS * baseline));
        double atFirst = learnedFrom < FIRST_CALLS ? (double) ended / (learnedFrom + ended + MethodMeter.PILOTS) : 0;
        double learned = Math.max(1, average(baseline, window.latency(), Math.max(slowly, atFirst)));
        boolean healthy = latency < SLOW * baseline && healthyFor > Math.max(MEMORY / 10, HEALTHY_AFTER * baseline);
        return new MethodStats(
                learned,
                !healthy ? lowestBaseline : lowestBaseline == 0 ? learned : Math.min(lowestBaseline, learned),
                healthy ? average(usualDemand, demand, Math.min(1, window.nanos() / MEMORY)) : usualDemand,
                learnedFrom + ended,
                healthyFor,
                demand,
                throughput,
                latency);
    }

    private static double weight(double calls) {
        return calls / (calls + RECENT_CALLS);
    }

    /** An average of zero has seen nothing yet. */
    private static double average(double old, double seen, double weight) {
        return old == 0 ? seen : old + weight * (seen - old);
    }
}
