package dev.ballast.benchmarks.simulation;

import java.time.Duration;
import java.util.concurrent.TimeUnit;

/**
 * Load on a backend, and what goes wrong with it. Times are in seconds. The figures are taken from the second half
 * of the span between {@code from} and {@code until}, when things have settled.
 *
 * @param rate the calls that all clients together start in a second
 * @param hops the connections between a client and the backend
 */
record Scenario(String name, int rate, int workers, int hops, Fault fault, int from, int until, int seconds) {
    enum Fault {
        NONE,
        /** Every call to the backend fails at once with UNAVAILABLE, before it reaches any server's chain. */
        DOWN,
        SLOW
    }

    static final int CLIENTS = 1000;
    static final int SERVICE_MILLIS = 20;
    static final int SLOWDOWN = 10;
    static final Duration DEADLINE = Duration.ofSeconds(2);

    static final Scenario OUTAGE = new Scenario("Outage", 250, 10, 1, Fault.DOWN, 30, 150, 220);
    static final Scenario QUIET_OUTAGE = new Scenario("Outage, quiet clients", 20, 10, 1, Fault.DOWN, 30, 150, 220);
    static final Scenario SLOW = new Scenario("Slow backend", 250, 10, 1, Fault.SLOW, 30, 90, 220);
    static final Scenario STORM = new Scenario("Three tiers, outage", 250, 10, 3, Fault.DOWN, 30, 90, 200);
    static final Scenario BLIP = new Scenario("Three tiers, 4 s outage", 250, 10, 3, Fault.DOWN, 30, 34, 120);
    static final Scenario LARGE = new Scenario("0.8×, 50 workers", 2000, 50, 1, Fault.NONE, 0, 60, 60);

    /** Steady load at a multiple of the capacity. */
    static Scenario load(int multiple) {
        return new Scenario(multiple + "×", multiple * 500, 10, 1, Fault.NONE, 0, 60, 60);
    }

    /** The calls that a healthy backend can serve in a second. */
    double capacity() {
        return workers * 1000.0 / SERVICE_MILLIS;
    }

    int settled() {
        return (from + until) / 2;
    }

    Fault faultAt(long nanos) {
        long second = TimeUnit.NANOSECONDS.toSeconds(nanos);
        return second >= from && second < until ? fault : Fault.NONE;
    }
}
