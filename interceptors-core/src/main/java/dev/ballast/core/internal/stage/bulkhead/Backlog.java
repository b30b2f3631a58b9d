package dev.ballast.core.internal.stage.bulkhead;

/**
 * Tells a standing backlog from a burst, and knows when to stop shedding it. A burst jumps and then shrinks, and
 * callers that wait for their answers make a queue of constant length. Only too much load makes one that keeps
 * growing. Not thread-safe, except for {@link #isPresent} and {@link #isShedding}.
 */
final class Backlog {
    private static final double CHECK = 400e6;

    /** A check also spans this much of the calls' arrival, since a burst's last calls wait ever longer too. */
    private static final double ARRIVALS = 100e6;

    private static final int RISES = 3;
    private static final int CHECKS_UNTIL_FLAT = 12;

    /** Slower growth, as a share of the capacity, is more likely callers who join one by one. */
    private static final double LEAST_EXCESS = 0.05;

    private static final double SHORTEST_TALLY = 2e9;
    private static final int FEWEST_IN_TALLY = 200;
    private static final int MOST_PRESSED = 8;

    private final Workload workload;
    private volatile boolean present;
    private volatile boolean shedding;

    // The check that is under way, and the least that the backlog has been in it.
    private long checkedAt;
    private long arrivalAtCheck;
    private double lowest;

    // The growth so far.
    private long startedAt;
    private double start;
    private double peak;
    private int rises;
    private int flat;

    /** Positive where most of the calls that start have spent most of their time waiting. */
    private int pressed;

    private long lost;
    private long prompt;
    private long lostAt;

    Backlog(Workload workload) {
        this.workload = workload;
    }

    /** Whether a call that does not wait is news. */
    boolean isPresent() {
        return present;
    }

    boolean isShedding() {
        return shedding;
    }

    /**
     * A call waits, or has waited.
     *
     * @param size the backlog in any unit, of which one call is {@code perCall}
     * @param saturated whether more concurrency is known not to help
     */
    void waited(long now, long arrival, double size, double perCall, boolean saturated) {
        if (!present) {
            present = true;
            lost = 0;
            restart(now, 0);
            beginCheck(now, arrival);
        }
        // A queue that deadlines keep short is still growing.
        lowest = Math.min(lowest, size + perCall * lost);
        if (shedding || now - checkedAt < CHECK || arrival - arrivalAtCheck < ARRIVALS) {
            return;
        }
        if (lowest > peak) {
            // The first rise is from nothing and the second may be a burst, so growth counts from there.
            if (rises++ < 2) {
                start = lowest;
                startedAt = now;
            }
            peak = lowest;
            flat = 0;
            double calls = (peak - start) / perCall;
            boolean standing = rises > RISES && calls >= workload.chanceBacklog() && peak >= 1.5 * start;
            boolean excess = saturated && calls * workload.gap() > LEAST_EXCESS * (now - startedAt);
            if (standing && (excess || lost >= workload.chanceBacklog())) {
                shedding = true;
                lost = 0;
                prompt = 0;
                lostAt = now;
            }
        } else if (lowest < start || ++flat == CHECKS_UNTIL_FLAT) {
            restart(now, lowest);
        }
        beginCheck(now, arrival);
    }

    /** A call did not have to wait. */
    void passed() {
        prompt++;
        present = shedding;
    }

    /** A call starts after a wait. */
    void started(long waited, long left) {
        pressed = Math.max(-MOST_PRESSED, Math.min(MOST_PRESSED, pressed + (waited > left ? 1 : -1)));
    }

    /** A call's time has run out in the queue. Unless those who are served are short of time too, it was impatient. */
    void expired(long now) {
        if (pressed > 0) {
            refused(now);
        }
    }

    void refused(long now) {
        lost++;
        lostAt = now;
    }

    /** Stops shedding where the load has become less than the capacity. A short queue loses a few calls even then. */
    void review(long now) {
        if (!shedding) {
            return;
        }
        boolean tallied =
                now - checkedAt > Math.max(SHORTEST_TALLY, 20 * workload.latency()) && lost + prompt >= FEWEST_IN_TALLY;
        if (now - lostAt > Math.max(SHORTEST_TALLY, 50 * workload.latency()) || (tallied && 4 * lost < prompt)) {
            stop();
        } else if (tallied) {
            checkedAt = now;
            lost = 0;
            prompt = 0;
        }
    }

    void stop() {
        shedding = false;
        present = false;
    }

    private void restart(long now, double size) {
        startedAt = now;
        start = size;
        peak = size;
        rises = 0;
        flat = 0;
    }

    private void beginCheck(long now, long arrival) {
        checkedAt = now;
        arrivalAtCheck = arrival;
        lowest = Double.MAX_VALUE;
    }
}
