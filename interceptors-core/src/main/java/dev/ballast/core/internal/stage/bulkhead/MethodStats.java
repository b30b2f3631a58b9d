package dev.ballast.core.internal.stage.bulkhead;

/**
 * One method's moving averages (EWMAs): first its behaviour while healthy, then its recent behaviour.
 *
 * @param baseline the latency of a call that does not queue; zero while unknown
 * @param minBaseline the lowest baseline seen while healthy; zero if the method has not been healthy yet
 * @param usualArrivalRate the arrival rate while healthy; zero if the method has not been healthy yet
 * @param baselineCalls the number of calls from which the baseline was learned
 * @param healthyNanos the time since the method last had a backlog or saturated the CPU
 */
record MethodStats(
        double baseline,
        double minBaseline,
        double usualArrivalRate,
        long baselineCalls,
        double healthyNanos,
        double arrivalRate,
        double throughput,
        double latency) {
    static final MethodStats UNKNOWN = new MethodStats(0, 0, 0, 0, 0, 0, 0, 0);

    /** A call that takes this multiple of the baseline has probably queued. Most other calls take less. */
    static final double SLOW_FACTOR = 1.5;

    /** This multiple of the usual arrival rate is a surge. Noise does not move an average of 30 calls that far. */
    private static final double SURGE_FACTOR = 1.5;

    /** A window with n calls has the weight n / (n + EWMA_CALLS) in the recent averages. */
    static final double EWMA_CALLS = 30;

    /** Lets the averages react when calls stop ending. The arrival rate uses half of this weight. */
    private static final double MIN_EWMA_WEIGHT = 0.2;

    /** The baseline is the plain mean of this many first calls, which is enough for a heavy tail. */
    private static final double WARMUP_CALLS = 200;

    /** The baseline's time constant. It is long, so that a queue that grows for seconds is not learned as normal. */
    static final double BASELINE_DECAY_NANOS = 10e9;

    /** A method is healthy after this many baselines without a backlog, but no sooner than after a second. */
    private static final double MIN_HEALTHY_BASELINES = 4;

    /** True if the method gets not many more calls than it has served well before, so load is not the problem. */
    boolean hasUsualArrivalRate() {
        return arrivalRate <= SURGE_FACTOR * usualArrivalRate;
    }

    /** True if the window's arrival rate is far above the usual one. */
    boolean isSurge(StatsWindow window) {
        return usualArrivalRate > 0
                && window.arrivalRate() > SURGE_FACTOR * usualArrivalRate
                && arrivalRate > usualArrivalRate;
    }

    /** Returns the number of workers that the arriving calls would keep busy, by Little's law. */
    double offeredLoad() {
        return arrivalRate * baseline;
    }

    MethodStats withBaseline(double nanos) {
        return new MethodStats(
                nanos, minBaseline, usualArrivalRate, baselineCalls, healthyNanos, arrivalRate, throughput, latency);
    }

    /** Updates the recent averages. For the arrival rate, a quiet window is weighted by the calls expected in it. */
    MethodStats withWindow(StatsWindow window) {
        long ended = window.calls().ended();
        double weight = weight(Math.max((double) window.calls().arrived(), arrivalRate * window.nanos()));
        double endedWeight = Math.max(MIN_EWMA_WEIGHT, weight((double) ended));
        return new MethodStats(
                baseline,
                minBaseline,
                usualArrivalRate,
                baselineCalls,
                BacklogRule.hasBacklog(this, window) || window.cpuSaturated() ? 0 : healthyNanos + window.nanos(),
                ewma(arrivalRate, window.arrivalRate(), Math.max(MIN_EWMA_WEIGHT / 2, weight)),
                ewma(throughput, window.throughput(), endedWeight),
                ended == 0 ? latency : ewma(latency, window.latency(), endedWeight));
    }

    /** Updates the baseline and the other healthy values. No queue may have grown during the window. */
    MethodStats learnFrom(StatsWindow window) {
        long ended = window.calls().ended();
        if (baseline == 0 || window.calls().answered() == 0) {
            return this;
        }
        double steadyWeight = Math.min(
                weight((double) ended), window.nanos() / Math.max(BASELINE_DECAY_NANOS, EWMA_CALLS * baseline));
        double warmupWeight = baselineCalls < WARMUP_CALLS
                ? (double) ended / (baselineCalls + ended + MethodCounters.INITIAL_CALLS)
                : 0;
        double learned = Math.max(1, ewma(baseline, window.latency(), Math.max(steadyWeight, warmupWeight)));
        boolean healthy = latency < SLOW_FACTOR * baseline
                && healthyNanos > Math.max(BASELINE_DECAY_NANOS / 10, MIN_HEALTHY_BASELINES * baseline);
        return new MethodStats(
                learned,
                !healthy ? minBaseline : minBaseline == 0 ? learned : Math.min(minBaseline, learned),
                healthy
                        ? ewma(usualArrivalRate, arrivalRate, Math.min(1, window.nanos() / BASELINE_DECAY_NANOS))
                        : usualArrivalRate,
                baselineCalls + ended,
                healthyNanos,
                arrivalRate,
                throughput,
                latency);
    }

    private static double weight(double calls) {
        return calls / (calls + EWMA_CALLS);
    }

    /** An average of zero means that there has been no sample yet. */
    private static double ewma(double old, double sample, double weight) {
        return old == 0 ? sample : old + weight * (sample - old);
    }
}
