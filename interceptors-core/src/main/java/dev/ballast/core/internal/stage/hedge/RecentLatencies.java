package dev.ballast.core.internal.stage.hedge;

import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.time.Environment;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;

/**
 * A quantile of how long a method's last calls to one server took. A call that a hedge has cut short still took longer
 * than the quantile, so hedging does not pull it down.
 */
final class RecentLatencies implements PerHost.State {
    static final long UNKNOWN = -1;

    /** So many samples lie above the quantile when there are enough. */
    private static final int ABOVE = 25;

    /** A timer is no more exact than this. */
    private static final long SHORTEST = TimeUnit.MILLISECONDS.toNanos(1);

    private static final long FORGOTTEN_AFTER = TimeUnit.MINUTES.toNanos(1);

    private final Environment time;
    private volatile double share;
    private volatile long quantile = UNKNOWN;
    private long[] samples = new long[0];
    private int most;
    private long count;
    private long lastAdded;

    RecentLatencies(double share, Environment time) {
        this.time = time;
        resizeFor(share);
        lastAdded = time.now();
    }

    @Override
    public synchronized boolean isIdle() {
        return time.now() - lastAdded > FORGOTTEN_AFTER;
    }

    /** Just over the quantile, or {@link #UNKNOWN} until there are enough calls for one to lie above it. */
    long limit(double wanted) {
        if (wanted != share) {
            resizeFor(wanted);
        }
        return quantile;
    }

    /** Each quantile has a window of its own size. The samples so far move into it, oldest first. */
    private synchronized void resizeFor(double wanted) {
        long[] earlier = samples;
        long end = count;
        most = (int) Math.round(ABOVE / (1 - wanted));
        share = wanted;
        samples = new long[0];
        count = 0;
        quantile = UNKNOWN;
        for (long i = Math.max(0, end - earlier.length); i < end; i++) {
            record(earlier[(int) (i % earlier.length)]);
        }
    }

    synchronized void add(long start, long end) {
        lastAdded = end;
        record(end - start);
    }

    private void record(long nanos) {
        int batch = most / ABOVE;
        if (count == samples.length && count < most) {
            samples = Arrays.copyOf(samples, Math.min(most, 2 * samples.length + batch));
        }
        samples[(int) (count++ % most)] = nanos;
        // A full window is sorted less often, which keeps the cost for each call small.
        if (count % (count < most ? batch : 3L * batch) == 0) {
            long[] sorted = Arrays.copyOf(samples, (int) Math.min(count, most));
            Arrays.sort(sorted);
            quantile = Math.max(SHORTEST, sorted[(int) Math.round(share * sorted.length) - 1] + 1);
        }
    }
}
