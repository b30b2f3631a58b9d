package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.AttemptOption;

/** Adds up a call's retries and waits for the logger, also across chains further inside. */
public final class Delays {
    /** Set by a stage that will read {@link Exchange#delays}. */
    public static final AttemptOption<Boolean> TRACKED = new AttemptOption<>(false);

    /** The times are in nanoseconds. */
    public record Totals(int retries, long queued, long backoff) {
        public static final Totals NONE = new Totals(0, 0, 0);

        public Totals since(Totals earlier) {
            return new Totals(retries - earlier.retries, queued - earlier.queued, backoff - earlier.backoff);
        }
    }

    private Totals totals = Totals.NONE;

    synchronized Totals totals() {
        return totals;
    }

    synchronized void add(int retries, long queued, long backoff) {
        totals = new Totals(totals.retries + retries, totals.queued + queued, totals.backoff + backoff);
    }
}
