package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.time.Environment;
import java.util.List;
import java.util.stream.LongStream;

/**
 * Tells whether a pool's handlers have used up the processors, which starves the transport. Other work of the process,
 * such as a batch job, does not count. Only the thread that reviews the pool may {@link #review}.
 */
final class CpuWatch {
    /** The share of the processors' time from which handlers are measured, so that their part is known in time. */
    private static final double BUSY = 0.85;

    /** The share that counts as all of it. The kernel takes some, and a service below it may still be healthy. */
    private static final double USED_UP = 0.95;

    /** Handlers that take this share of the CPU time that other pools leave are the cause. Half of it keeps them so. */
    private static final double CAUSE = 0.5;

    /** What is left of that share after a reading with less. A full share then outlasts two empty ones. */
    private static final double FADING = 0.6;

    /** Nanoseconds between readings: two of the periods in which Linux hands out a container's quota. */
    static final long READINGS_APART = 200_000_000;

    private final Environment time;
    private volatile boolean busy;
    private long reading = -1;
    private long allHandlers;
    private long readAt;
    private double share;
    private boolean isCause;

    CpuWatch(Environment time) {
        this.time = time;
    }

    /** Whether handlers should report their CPU time. That takes two system calls, so they do only while it matters. */
    boolean isBusy() {
        return busy;
    }

    /** Marks the methods that use up the processors. With too few {@code calls} for that to matter, nothing is read. */
    void review(List<MethodWatch> methods, int calls, long now) {
        if (calls < BacklogRule.FEWEST_STANDING && !busy) {
            reading = -1;
        } else if (reading < 0 || now - readAt >= READINGS_APART) {
            read(methods, now);
        }
    }

    private void read(List<MethodWatch> methods, long now) {
        long next = time.cpuBusyNanos();
        long[] byMethod = methods.stream()
                .mapToLong(method -> method.meter.cpuNanos.sumThenReset())
                .toArray();
        double byHandlers = LongStream.of(byMethod).sum();
        long nextOfHandlers = time.handlerBusyNanos().sum();
        double byOtherPools = Math.max(0, nextOfHandlers - allHandlers - byHandlers);
        double used = reading < 0 ? 0 : (double) (next - reading) / (now - readAt);
        busy = used > BUSY;
        // A handler's time counts when it returns, so it comes in lumps.
        share = busy
                ? Math.max(Math.min(1, byHandlers / Math.max(1, next - reading - byOtherPools)), FADING * share)
                : 0;
        isCause = share > (isCause ? CAUSE / 2 : CAUSE);
        allHandlers = nextOfHandlers;
        reading = next;
        readAt = now;

        int running = methods.stream().mapToInt(MethodWatch::running).sum();
        double perCall = byHandlers / Math.max(1, running);
        for (int i = 0; i < byMethod.length; i++) {
            MethodWatch method = methods.get(i);
            // The calls of a method that mostly waits for something else take far less than the mean.
            boolean computes = byHandlers == 0 ? method.usesUpCpu : byMethod[i] > CAUSE * perCall * method.running();
            method.usesUpCpu = used > USED_UP && isCause && computes;
        }
    }
}
