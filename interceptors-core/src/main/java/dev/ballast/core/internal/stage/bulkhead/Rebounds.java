package dev.ballast.core.internal.stage.bulkhead;

/**
 * Finds out whether the calls that are being refused come from a fixed number of callers, who are back at once and would
 * all have been served by a longer queue. Now and then refusals are held back for a moment: such callers then stop
 * coming, and others do not. Not thread-safe.
 */
final class Rebounds {
    private static final double FIRST_PAUSE = 0.5e9;
    private static final double LONGEST_PAUSE = 60e9;
    private static final double SHORTEST_HALF = 400e6;
    private static final double LONGEST_HALF = 1e9;
    /** The refusals of the backlog itself are not counted. */
    private static final long TRIMMING = 200_000_000;

    private static final int ENOUGH = 25;

    private double pause = FIRST_PAUSE;
    private boolean holding;
    private long since;
    private long half;
    private long refusals;
    private double expected;
    private int held;

    /** Shedding has begun. */
    void reset(long now) {
        pause = FIRST_PAUSE;
        begin(now + TRIMMING, false);
    }

    /** Counts a refusal, and gives the nanoseconds for which to hold it back, which are zero outside a trial. */
    long refusal(long now, int mostHeld) {
        if (!holding && now - since > pause && refusals >= ENOUGH) {
            double gap = (double) (now - since) / refusals;
            half = (long) Math.max(SHORTEST_HALF, ENOUGH * gap);
            expected = half / gap;
            begin(now, half <= LONGEST_HALF);
        }
        // In its first half, the callers are still arriving.
        refusals += now - since > (holding ? half : 0) ? 1 : 0;
        return holding && held++ < mostHeld ? Math.max(0, since + 2 * half - now) : 0;
    }

    /** True once, when a trial has ended and has shown such callers. */
    boolean found(long now) {
        if (!holding || now - since < 2 * half) {
            return false;
        }
        boolean found = refusals < expected / 4;
        pause = Math.min(8 * pause, LONGEST_PAUSE);
        begin(now, false);
        return found;
    }

    private void begin(long now, boolean trial) {
        holding = trial;
        since = now;
        refusals = 0;
        held = 0;
    }
}
