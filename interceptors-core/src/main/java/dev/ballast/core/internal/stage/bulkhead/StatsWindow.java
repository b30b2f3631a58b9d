package dev.ballast.core.internal.stage.bulkhead;

/**
 * One method's calls during a period of {@code nanos}, which is at least half a baseline.
 *
 * @param inFlight the calls in flight at the end of the period
 * @param cpuSaturated whether the method's handlers saturate the CPU
 */
record StatsWindow(
        CallCounts calls, double nanos, int inFlightAtStart, int inFlight, double budget, boolean cpuSaturated) {
    double arrivalRate() {
        return calls.arrived() / nanos;
    }

    double throughput() {
        return calls.ended() / nanos;
    }

    /** Returns the mean latency of the calls that ended, or zero if none did. */
    double latency() {
        return (double) calls.permitNanos() / Math.max(1, calls.ended());
    }

    /** Returns the lower of the two counts in flight, so that a surge that has only just begun does not count. */
    int sustainedInFlight() {
        return Math.min(inFlightAtStart, inFlight);
    }

    /** Returns the time that the backend needs for those calls at the current throughput, by Little's law. */
    double drainTime() {
        return sustainedInFlight() * nanos / Math.max(1, calls.ended());
    }
}
