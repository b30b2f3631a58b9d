package dev.ballast.core.internal.stage.bulkhead;

/** What is known of a pool's calls while they do not wait for each other. Times are in nanoseconds. Not thread-safe. */
final class Workload {
    private double latency;
    private double spread;
    private double gap;
    private double time;
    private double timeSquared;

    boolean isKnown() {
        return latency > 0;
    }

    double latency() {
        return latency;
    }

    /** As {@link Window#spread}. The higher it is, the more calls any conclusion takes. */
    double spread() {
        return spread;
    }

    /** How long the calls take into which most of the time goes. In a mix that is far more than the mean. */
    double weightedLatency() {
        return timeSquared / Math.max(1, time);
    }

    /** The time from one call's end to the next, lately. */
    double gap() {
        return gap;
    }

    /** The calls that chance alone can pile up before a backend at four fifths of its capacity. */
    double chanceBacklog() {
        return 15 * (1 + 2 * spread);
    }

    /** Notes which methods are called. */
    void saw(Window window) {
        window.introduce();
        gap = window.gap();
        time = 0.9 * time + window.baselines(1);
        timeSquared = 0.9 * timeSquared + window.baselines(2);
    }

    /** Takes a window as free of queueing, and goes a share of the way to its times. */
    void learn(Window window, double share) {
        window.teach(share);
        double seen = window.spread();
        // A few calls seldom include one from the tail, so the spread rises more readily than it falls.
        spread += (!isKnown() ? 1 : seen > spread ? 0.3 : Math.min(0.3, window.count() / 200.0)) * (seen - spread);
        double mean = share == 1 ? window.latency() : Math.min(window.latency(), window.plainLatency());
        latency += (isKnown() ? Math.max(share, 0.1) : 1) * (mean - latency);
    }
}
