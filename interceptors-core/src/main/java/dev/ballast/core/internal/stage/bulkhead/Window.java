package dev.ballast.core.internal.stage.bulkhead;

/**
 * One method's calls in a span that is at least half as long as one call usually takes.
 *
 * @param nanos the length of the span
 * @param runningBefore the calls in flight at its start
 * @param running those at its end
 * @param budget the nanoseconds that a call has when it arrives
 * @param cpuSaturated whether its handlers use up the processors
 */
record Window(Counts calls, double nanos, int runningBefore, int running, double budget, boolean cpuSaturated) {
    /** Calls that arrived, per nanosecond. */
    double demand() {
        return calls.offered() / nanos;
    }

    /** Calls that ended, per nanosecond. */
    double throughput() {
        return calls.ended() / nanos;
    }

    /** The mean nanoseconds of the calls that ended; zero if none did. */
    double latency() {
        return (double) calls.held() / Math.max(1, calls.ended());
    }

    /** The calls that stood in the backend throughout. A surge that has only just begun does not count. */
    int standing() {
        return Math.min(runningBefore, running);
    }

    /** The nanoseconds that the backend needs for those calls at this pace, by Little's law. */
    double drainTime() {
        return standing() * nanos / Math.max(1, calls.ended());
    }
}
