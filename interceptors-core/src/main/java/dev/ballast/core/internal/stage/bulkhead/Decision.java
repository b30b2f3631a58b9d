package dev.ballast.core.internal.stage.bulkhead;

import java.util.Locale;

/** A cut of the limit or a change of mode, with a reason for operators that includes the measurements behind it. */
record Decision(MethodState method, boolean isCut, String reason) {
    private static final double NANOS_PER_SECOND = 1e9;
    private static final double NANOS_PER_MILLI = 1e6;

    static Decision limited(MethodState method, String cause, StatsWindow window) {
        return modeChange(
                method,
                "%s is limited, since %s: %d calls are in flight, %.0f arrive and %.0f end in a second, and one usually takes %s.",
                method.name,
                cause,
                window.inFlight(),
                window.arrivalRate() * NANOS_PER_SECOND,
                window.throughput() * NANOS_PER_SECOND,
                method.stats.baseline() == 0 ? "an unknown time" : millis(method.stats.baseline()));
    }

    static Decision released(MethodState method, String cause) {
        return modeChange(
                method,
                "%s is no longer limited, since %s: %.0f calls arrive in a second, and %.0f usually do.",
                method.name,
                cause,
                method.stats.arrivalRate() * NANOS_PER_SECOND,
                method.stats.usualArrivalRate() * NANOS_PER_SECOND);
    }

    static Decision shedding(MethodState method, boolean begins, SheddingRule.Load load) {
        return modeChange(
                method,
                "%s: %.0f calls arrive and %.0f end in a second, and a new one takes %s of the %s that it has.",
                begins ? "Load is shed, since the overload lasts" : "Shedding ends, since the backend keeps up",
                load.arrivalRate() * NANOS_PER_SECOND,
                load.throughput() * NANOS_PER_SECOND,
                millis(load.predictedLatency() + load.executorWait()),
                millis(load.budget()));
    }

    static Decision closedLoop(MethodState method, ClosedLoopRule loop) {
        return modeChange(
                method,
                "Shedding ends, since refused callers only come back sooner: while refusals were held back, their rate fell from %.0f to %.0f a second.",
                loop.referenceRate() * NANOS_PER_SECOND,
                loop.rate() * NANOS_PER_SECOND);
    }

    static Decision stall(MethodState method, SheddingRule.Load load) {
        String change = load.stalled()
                ? "No call has been answered for " + millis(MethodState.STALL_BUDGET_SHARE * load.budget())
                : "Calls are answered again";
        return modeChange(method, "%s, and %d wait or are in flight.", change, load.backlog());
    }

    static String millis(double nanos) {
        return String.format(Locale.ROOT, nanos < NANOS_PER_MILLI ? "%.2f ms" : "%.0f ms", nanos / NANOS_PER_MILLI);
    }

    @SuppressWarnings("AnnotateFormatMethod") // The annotation is not on this module's class path.
    private static Decision modeChange(MethodState method, String format, Object... values) {
        return new Decision(method, false, String.format(Locale.ROOT, format, values));
    }
}
