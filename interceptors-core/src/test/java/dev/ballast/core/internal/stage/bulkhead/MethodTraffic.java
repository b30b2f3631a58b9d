package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.pipeline.Outcome;

/** Counts calls for a method, as the stage does. While healthy, it gets 1,000 calls a second that take 10 ms. */
final class MethodTraffic {
    private static final Outcome SUCCESS = Outcome.success("done");

    final MethodState method = new MethodState("Shop/Get", null, 0);

    private final PermitQueue permits = new PermitQueue(1_000_000, 0);

    MethodTraffic() {
        method.stats = new MethodStats(10e6, 10e6, 1000 / 1e9, 1000, 0, 1000 / 1e9, 1000 / 1e9, 10e6);
        method.budget = 2e9;
    }

    /** Counts the arrivals, and the successes that took 10 ms or 200 ms. A limited method's calls all have to wait. */
    void count(int arrived, int fast, int slow, int inFlight) {
        for (int i = 0; i < arrived; i++) {
            method.counters.arrived();
            if (method.limited) {
                method.counters.delayed(0);
            }
        }
        for (int i = 0; i < fast + slow; i++) {
            method.counters.ended(SUCCESS, i < fast ? 10_000_000 : 200_000_000, inFlight, method.stats.baseline());
        }
        while (method.inFlight() < inFlight) {
            permits.tryAcquire(method.counters.permits);
        }
        while (method.inFlight() > inFlight) {
            permits.release(method.counters.permits);
        }
    }
}
