package dev.ballast.core.internal.stage.bulkhead;

import java.util.concurrent.TimeUnit;

/**
 * Tells a standing backlog from a burst, and knows when to stop shedding it. A burst jumps and then shrinks, and
 * callers that wait for their answers make a queue of constant length. Only too much load makes one that keeps
 * growing. Not thread-safe, except for its two questions.
 */
final class Backlog {
    private static final long CHECK = TimeUnit.MILLISECONDS.toNanos(400);

    /** A check also spans this much of the calls' arrival, since a burst's last calls wait ever longer too. */
    private static final long ARRIVALS = TimeUnit.MILLISECONDS.toNanos(100);

    private static final int RISES = 3;
    private static final int CHECKS_UNTIL_FLAT = 12;
    private static final double SHORTEST_TALLY = 2e9;
    private static final int FEWEST_IN_TALLY = 200;

    private volatile boolean present;
    private volatile boolean shedding;
    private long checkedAt;
    private long arrivalAtCheck;
    private double lowest;
    private double start;
    private double peak;
    private int rises;
    private int flat;
    private long lost;
    private long prompt;
    private long lostAt;

    /** Whether a call that does not wait is news. */
    boolean isPresent() {
        return present;
    }

    boolean isShedding() {
        return shedding;
    }

    /** The calls that were lost since the backlog began. */
    long lostCalls() {
        return lost;
    }

    /**
     * A call waits, or has waited.
     *
     * @param size the backlog in any unit, with the calls that were lost
     * @param chance the growth that chance can explain, in that unit
     */
    void waited(long now, long arrival, double size, double chance, boolean mayShed) {
        if (!present) {
            present = true;
            lost = 0;
            restart(0);
            beginCheck(now, arrival);
        }
        lowest = Math.min(lowest, size);
        if (shedding || now - checkedAt < CHECK || arrival - arrivalAtCheck < ARRIVALS) {
            return;
        }
        if (lowest > peak) {
            // The first rise is from nothing and the second may be a burst, so growth counts from there.
            start = rises++ < 2 ? lowest : start;
            peak = lowest;
            flat = 0;
            if (mayShed && rises > RISES && peak - start >= Math.max(chance, start / 2)) {
                shedding = true;
                lost = 0;
                prompt = 0;
                lostAt = now;
            }
        } else if (lowest < start || ++flat == CHECKS_UNTIL_FLAT) {
            restart(lowest);
        }
        beginCheck(now, arrival);
    }

    /** A call did not have to wait. */
    void passed() {
        prompt++;
        present = shedding;
    }

    void lost(long now) {
        lost++;
        lostAt = now;
    }

    /** Stops shedding where the load has become less than the capacity. A short queue loses a few calls even then. */
    void review(long now, double latency) {
        if (!shedding) {
            return;
        }
        boolean tallied = now - checkedAt > Math.max(SHORTEST_TALLY, 20 * latency) && lost + prompt >= FEWEST_IN_TALLY;
        if (now - lostAt > Math.max(SHORTEST_TALLY, 50 * latency) || (tallied && 4 * lost < prompt)) {
            shedding = false;
            present = false;
        } else if (tallied) {
            checkedAt = now;
            lost = 0;
            prompt = 0;
        }
    }

    private void restart(double size) {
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
