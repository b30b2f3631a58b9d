package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.time.Environment;
import java.util.concurrent.TimeUnit;

/**
 * Notices that more calls run than the processors can bear. Latency may not show it: the transport's threads starve
 * with the handlers, so the backlog grows in the sockets and the concurrency stays as it is. Not thread-safe.
 */
final class BusyProcessors {
    private static final long READINGS_APART = TimeUnit.MILLISECONDS.toNanos(200);
    private static final double BUSY = 0.85;

    private final Environment time;
    private long readAt;
    private long read = -1;
    private long busyFor;

    BusyProcessors(Environment time) {
        this.time = time;
    }

    /** For how many nanoseconds they have been busy, with several calls for each. */
    long busyFor(long now, double concurrency) {
        if (concurrency < 3.0 * time.processors()) {
            read = -1;
            busyFor = 0;
        } else if (read < 0 || now - readAt >= READINGS_APART) {
            long total = time.processorTime();
            boolean busy = read >= 0 && total - read > BUSY * time.processors() * (now - readAt);
            busyFor = busy ? busyFor + now - readAt : 0;
            read = total;
            readAt = now;
        }
        return busyFor;
    }
}
