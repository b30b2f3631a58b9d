package dev.ballast.core.internal.stage.hedge;

import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.time.Environment;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;

/**
 * Tracks a quantile of the latency of a method's recent calls to one host. A call that a hedge has shortened still took
 * longer than the quantile, so hedging does not lower the quantile.
 */
final class RecentLatencies implements PerHost.State {
    static final long UNKNOWN = -1;

    /** The window is sized so that, when it is full, this many samples lie above the quantile. */
    private static final int SAMPLES_ABOVE_QUANTILE = 25;

    /** Timers are not more precise than this. */
    private static final long MIN_DELAY_NANOS = TimeUnit.MILLISECONDS.toNanos(1);

    private static final long IDLE_AFTER_NANOS = TimeUnit.MINUTES.toNanos(1);

    private final Environment time;
    private volatile double quantile;
    private volatile long delayNanos = UNKNOWN;
    private long[] samples = new long[0];
    private int windowSize;
    private long count;
    private long lastAddedAt;

    RecentLatencies(double quantile, Environment time) {
        this.time = time;
        resizeFor(quantile);
        lastAddedAt = time.now();
    }

    @Override
    public synchronized boolean isIdle() {
        return time.now() - lastAddedAt > IDLE_AFTER_NANOS;
    }

    /** Returns a latency just above the quantile, or {@link #UNKNOWN} until one sample can lie above it. */
    long hedgeDelayNanos(double newQuantile) {
        if (newQuantile != quantile) {
            resizeFor(newQuantile);
        }
        return delayNanos;
    }

    /** Resizes the window for another quantile, and copies the samples into it, oldest first. */
    private synchronized void resizeFor(double newQuantile) {
        long[] earlier = samples;
        long end = count;
        windowSize = (int) Math.round(SAMPLES_ABOVE_QUANTILE / (1 - newQuantile));
        quantile = newQuantile;
        samples = new long[0];
        count = 0;
        delayNanos = UNKNOWN;
        for (long i = Math.max(0, end - earlier.length); i < end; i++) {
            record(earlier[(int) (i % earlier.length)]);
        }
    }

    synchronized void add(long start, long end) {
        lastAddedAt = end;
        record(end - start);
    }

    private void record(long nanos) {
        int batch = windowSize / SAMPLES_ABOVE_QUANTILE;
        if (count == samples.length && count < windowSize) {
            samples = Arrays.copyOf(samples, Math.min(windowSize, 2 * samples.length + batch));
        }
        samples[(int) (count++ % windowSize)] = nanos;
        // A full window is sorted less often, which keeps the cost for each call small.
        if (count % (count < windowSize ? batch : 3L * batch) == 0) {
            long[] sorted = Arrays.copyOf(samples, (int) Math.min(count, windowSize));
            Arrays.sort(sorted);
            delayNanos = Math.max(MIN_DELAY_NANOS, sorted[(int) Math.round(quantile * sorted.length) - 1] + 1);
        }
    }
}
