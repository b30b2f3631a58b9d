package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.time.Environment;
import java.util.List;
import java.util.stream.LongStream;

/**
 * Detects when a pool's handlers saturate the CPU, which starves the transport. Other work in the process, such as a
 * batch job, does not count. Only the thread that reviews the pool may call {@link #review}.
 */
final class CpuMonitor {
    /** Handlers are measured above this utilization, so that their share is known before the CPU saturates. */
    private static final double BUSY_UTILIZATION = 0.85;

    /** Below 1 because the kernel takes some CPU time. A service below this utilization may still be healthy. */
    private static final double SATURATED_UTILIZATION = 0.95;

    /** Handlers are blamed above this share of the CPU time that other pools leave, until they drop to half of it. */
    private static final double MIN_HANDLER_SHARE = 0.5;

    /** A method is CPU-bound above this share of the mean CPU time per call. An I/O-bound one uses far less. */
    private static final double CPU_BOUND_SHARE = 0.5;

    /** The most that the handlers' share falls per reading, as a factor. A full share outlasts two empty readings. */
    private static final double SHARE_DECAY = 0.6;

    /** Two of the periods in which Linux grants a container its CPU quota. */
    static final long READ_INTERVAL_NANOS = 200_000_000;

    private final Environment time;
    private volatile boolean busy;
    private long lastProcessNanos = -1;
    private long lastHandlerNanos;
    private long readAt;
    private double handlerShare;
    private boolean handlersDominate;

    CpuMonitor(Environment time) {
        this.time = time;
    }

    /** True if handlers should measure their CPU time. That costs two system calls, so it is normally off. */
    boolean isBusy() {
        return busy;
    }

    /** Marks the methods that saturate the CPU. Reads nothing while the CPU is not busy and there are few calls. */
    void review(List<MethodState> methods, int calls, long now) {
        if (calls < BacklogRule.MIN_BACKLOG_CALLS && !busy) {
            lastProcessNanos = -1;
        } else if (lastProcessNanos < 0 || now - readAt >= READ_INTERVAL_NANOS) {
            read(methods, now);
        }
    }

    private void read(List<MethodState> methods, long now) {
        long processNanos = time.cpuBusyNanos();
        long[] byMethod = methods.stream()
                .mapToLong(method -> method.counters.cpuNanos.sumThenReset())
                .toArray();
        double byThisPool = LongStream.of(byMethod).sum();
        long handlerNanos = time.handlerBusyNanos().sum();
        double byOtherPools = Math.max(0, handlerNanos - lastHandlerNanos - byThisPool);
        double utilization = lastProcessNanos < 0 ? 0 : (double) (processNanos - lastProcessNanos) / (now - readAt);
        busy = utilization > BUSY_UTILIZATION;
        double share = Math.min(1, byThisPool / Math.max(1, processNanos - lastProcessNanos - byOtherPools));
        // A handler reports its CPU time only when it returns, so readings are uneven and we keep a decaying peak.
        handlerShare = busy ? Math.max(share, SHARE_DECAY * handlerShare) : 0;
        handlersDominate = handlerShare > (handlersDominate ? MIN_HANDLER_SHARE / 2 : MIN_HANDLER_SHARE);
        lastHandlerNanos = handlerNanos;
        lastProcessNanos = processNanos;
        readAt = now;

        int inFlight = methods.stream().mapToInt(MethodState::inFlight).sum();
        double perCall = byThisPool / Math.max(1, inFlight);
        for (int i = 0; i < byMethod.length; i++) {
            MethodState method = methods.get(i);
            boolean cpuBound =
                    byThisPool == 0 ? method.saturatesCpu : byMethod[i] > CPU_BOUND_SHARE * perCall * method.inFlight();
            method.saturatesCpu = utilization > SATURATED_UTILIZATION && handlersDominate && cpuBound;
        }
    }
}
