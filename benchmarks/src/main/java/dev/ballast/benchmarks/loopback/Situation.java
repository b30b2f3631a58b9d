package dev.ballast.benchmarks.loopback;

import java.util.List;

/**
 * A service on a real server, and the load on it.
 *
 * @param workers how many calls it can work on at once
 * @param millis how long a call takes
 * @param slowShare the share of the calls that go to a second method, which takes a hundred times as long
 * @param rate the calls that are offered in a second
 */
record Situation(String name, Handler handler, int workers, int millis, double slowShare, int rate, boolean outage) {
    enum Handler {
        /** Passes the call to a fixed pool of workers behind an unbounded queue, and returns. */
        POOL,
        /** Sleeps, on a server whose executor has a thread for each worker. */
        FIXED_EXECUTOR,
        /** Computes, on grpc-java's default executor. */
        CPU
    }

    static final int SLOWER = 100;

    private static final int CORES = Runtime.getRuntime().availableProcessors();

    static final List<Situation> ALL = List.of(
            new Situation("Healthy, 100 calls in flight", Handler.POOL, 300, 100, 0, 1000, false),
            new Situation("Healthy, fast and slow methods", Handler.POOL, 300, 5, 0.1, 1000, false),
            new Situation("100 workers at 3×", Handler.POOL, 100, 200, 0, 1500, false),
            new Situation("10 workers at 10×", Handler.POOL, 10, 50, 0, 2000, false),
            new Situation("A fixed executor at 10×", Handler.FIXED_EXECUTOR, 10, 50, 0, 2000, false),
            new Situation("CPU-bound at 3×", Handler.CPU, CORES, 10, 0, 300 * CORES, false),
            new Situation("From 2 s after a 4 s outage", Handler.POOL, 10, 20, 0, 200, true));

    /** The calls that can succeed in a second. */
    double attainable() {
        return Math.min(rate, workers * 1000 / (millis * (1 + slowShare * (SLOWER - 1))));
    }
}
