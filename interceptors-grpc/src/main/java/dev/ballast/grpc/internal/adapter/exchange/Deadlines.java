package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.time.Environment;
import io.grpc.Deadline;
import java.util.concurrent.TimeUnit;

/** Makes gRPC deadlines of the pipeline's instants. An offset from a fixed one needs no reading of the clock. */
public final class Deadlines {
    // Read in this order, so that a deadline errs towards late and the pipeline's own timer comes first.
    private static final long BASE_NANOS = Deadline.getSystemTicker().nanoTime();
    private static final Deadline BASE = Deadline.after(0, TimeUnit.NANOSECONDS);

    private Deadlines() {}

    public static Deadline at(long instant, Environment time) {
        return BASE.offset(time.toSystemNanos(instant) - BASE_NANOS, TimeUnit.NANOSECONDS);
    }
}
