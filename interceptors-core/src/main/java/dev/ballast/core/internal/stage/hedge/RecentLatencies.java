package dev.ballast.core.internal.stage.hedge;

import dev.ballast.core.internal.pipeline.HostStates;
import dev.ballast.core.internal.time.Environment;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;

/**
 * A quantile of how long a method's last calls to one server took. A call that a hedge has cut short still took longer
 * than the quantile, so hedging does not pull it down.
 */
final class RecentLatencies implements HostStates.State {
    static final long UNKNOWN = -1;

    /** So many samples lie above the quantile when there are enough. */
    private static final int ABOVE = 25;

    /** A timer is no more exact than this. */
    private static final long SHORTEST = TimeUnit.MILLISECONDS.toNanos(1);

    private static final long FORGOTTEN_AFTER = TimeUnit.MINUTES.toNanos(1);

    private final double share;
    private final int most;
    private final Environment time;
    private volatile long quantile = UNKNOWN;
    private long[] samples = new long[0];
    private long count;
    private long lastAdded;

    RecentLatencies(double share, Environment time) {
        this.share = share;
        this.time = time;
        most = (int) Math.round(ABOVE / (1 - share));
        lastAdded = time.now();
    }

    @Override
    public synchronized boolean isIdle() {
        return time.now() - lastAdded > FORGOTTEN_AFTER;
    }

    /** Just over the quantile, or {@link #UNKNOWN} until there are enough calls for one to lie above it. */
    long limit() {
        return quantile;
    }

    synchronized void add(long start, long end) {
        int batch = most / ABOVE;
        if (count == samples.length && count < most) {
            samples = Arrays.copyOf(samples, Math.min(most, 2 * samples.length + batch));
        }
        samples[(int) (count++ % most)] = end - start;
        lastAdded = end;
        // A full window is sorted less often, which keeps the cost for each call small.
        if (count % (count < most ? batch : 3L * batch) == 0) {
            long[] sorted = Arrays.copyOf(samples, (int) Math.min(count, most));
            Arrays.sort(sorted);
            quantile = Math.max(SHORTEST, sorted[(int) Math.round(share * sorted.length) - 1] + 1);
        }
    }
}
