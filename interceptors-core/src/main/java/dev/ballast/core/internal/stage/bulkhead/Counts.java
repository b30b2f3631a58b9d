package dev.ballast.core.internal.stage.bulkhead;

/**
 * What calls have done, in total or in some span of time.
 *
 * @param offered the calls that came, whether they were served or not
 * @param delayed those that had to wait, for a permit or for the server's executor
 * @param delay the nanoseconds that calls waited for that executor
 * @param lost those that waited and never ran
 * @param prompt the successes that took about as long as usual
 * @param late the slower successes
 * @param failed the calls that ended with an error, or whose caller left early
 * @param timedOut those that ran for long and were never answered
 * @param held the nanoseconds for which the calls of the last four kinds held their permits
 */
record Counts(
        long offered,
        long delayed,
        long delay,
        long lost,
        long prompt,
        long late,
        long failed,
        long timedOut,
        long held) {
    static final Counts ZERO = new Counts(0, 0, 0, 0, 0, 0, 0, 0, 0);

    long answered() {
        return prompt + late + failed;
    }

    long ended() {
        return answered() + timedOut;
    }

    Counts plus(Counts other) {
        return add(other, 1);
    }

    Counts minus(Counts other) {
        return add(other, -1);
    }

    private Counts add(Counts other, int sign) {
        return new Counts(
                offered + sign * other.offered,
                delayed + sign * other.delayed,
                delay + sign * other.delay,
                lost + sign * other.lost,
                prompt + sign * other.prompt,
                late + sign * other.late,
                failed + sign * other.failed,
                timedOut + sign * other.timedOut,
                held + sign * other.held);
    }
}
