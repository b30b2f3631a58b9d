package dev.ballast.core.internal.stage.bulkhead;

/**
 * Counts of calls, either in total or for one period.
 *
 * @param arrived all calls, whether or not they were served
 * @param delayed calls that had to wait, for a permit or for the server's executor
 * @param executorWait the total time that calls waited for the server's executor
 * @param lost calls that were refused or timed out without having run
 * @param fast successes that took at most {@link MethodStats#SLOW_FACTOR} times the baseline
 * @param slow the other successes
 * @param failed calls that ended with an error, or that the caller cancelled early
 * @param timedOut calls that ran for as long as a slow one and were never answered
 * @param permitNanos the total time for which the {@link #ended} calls held their permits
 */
record CallCounts(
        long arrived,
        long delayed,
        long executorWait,
        long lost,
        long fast,
        long slow,
        long failed,
        long timedOut,
        long permitNanos) {
    static final CallCounts ZERO = new CallCounts(0, 0, 0, 0, 0, 0, 0, 0, 0);

    /** Includes the calls that were cancelled early, since those count as {@link #failed}. */
    long answered() {
        return fast + slow + failed;
    }

    long ended() {
        return answered() + timedOut;
    }

    CallCounts plus(CallCounts other) {
        return add(other, 1);
    }

    CallCounts minus(CallCounts other) {
        return add(other, -1);
    }

    private CallCounts add(CallCounts other, int sign) {
        return new CallCounts(
                arrived + sign * other.arrived,
                delayed + sign * other.delayed,
                executorWait + sign * other.executorWait,
                lost + sign * other.lost,
                fast + sign * other.fast,
                slow + sign * other.slow,
                failed + sign * other.failed,
                timedOut + sign * other.timedOut,
                permitNanos + sign * other.permitNanos);
    }
}
