package dev.ballast.core.internal.stage.bulkhead;

/**
 * What a change of concurrency did to latency. Where calls only queue, the two change by the same factor; where the
 * backend has room, latency stays as it was.
 */
record Step(Window before, Window after) {
    enum Rise {
        /** The further calls only waited. */
        QUEUE,
        /** They got more work done. */
        ROOM,
        UNCLEAR
    }

    /** The error of a window below which it may replace the baselines. */
    static final double PRECISE = 0.17;

    /** A false QUEUE holds back a healthy service, so every way to measure must agree on it. */
    Rise rise() {
        double growth = Math.log(after.concurrency() / before.concurrency());
        double plain = Math.log(after.plainSlowdown(before));
        double slowdown = Math.min(plain, Math.log(slowdown()));
        if (slowdown > Math.max(0.65 * growth, 2.3 * error()) && Math.log(after.speedup(before)) < 0.6 * growth) {
            return Rise.QUEUE;
        }
        return slowdown < Math.min(0.5 * growth, growth - 1.5 * error()) ? Rise.ROOM : Rise.UNCLEAR;
    }

    /** Whether latency rose by far more than a queue can explain, so that the work itself must have changed. */
    boolean isOtherWork() {
        return after.plainSlowdown(before) > 2 * after.concurrency() / before.concurrency();
    }

    boolean latencyFellTo(double share) {
        return slowdown() < share && isBeyondChance();
    }

    boolean latencyRose() {
        return slowdown() > 1.3 && isBeyondChance();
    }

    boolean throughputHeld() {
        return after.concurrency() / before.concurrency() / slowdown() > 0.87;
    }

    private boolean isBeyondChance() {
        // A probe is asked again with each few calls, so an early answer must be the clearer.
        return Math.abs(Math.log(slowdown())) > (after.error() < PRECISE ? 1.5 : 2.3) * error();
    }

    private double slowdown() {
        return after.slowdown(before);
    }

    private double error() {
        return Math.hypot(after.error(), before.error());
    }
}
