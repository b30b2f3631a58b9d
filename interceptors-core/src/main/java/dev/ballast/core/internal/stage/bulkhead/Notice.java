package dev.ballast.core.internal.stage.bulkhead;

import java.util.Locale;

/** A cut of the limit, or else a change of mode. */
record Notice(MethodWatch method, boolean isCut, String reason) {
    private static final double SECOND = 1e9;
    private static final double MILLISECOND = 1e6;

    static Notice limited(MethodWatch method, String cause, Window window) {
        return modeChange(
                method,
                "%s is limited, since %s: %d calls are in flight, %.0f arrive and %.0f end in a second, and one usually takes %s.",
                method.name,
                cause,
                window.running(),
                window.demand() * SECOND,
                window.throughput() * SECOND,
                method.stats.baseline() == 0 ? "an unknown time" : millis(method.stats.baseline()));
    }

    static Notice released(MethodWatch method, String cause) {
        return modeChange(
                method,
                "%s is no longer limited, since %s: %.0f calls arrive in a second, and %.0f usually do.",
                method.name,
                cause,
                method.stats.demand() * SECOND,
                method.stats.usualDemand() * SECOND);
    }

    static Notice shedding(MethodWatch method, boolean begins, SheddingRule.Reading seen) {
        return modeChange(
                method,
                "%s: %.0f calls arrive and %.0f end in a second, and a new one takes %s of the %s that it has.",
                begins ? "Load is shed, since the overload lasts" : "Shedding ends, since the backend keeps up",
                seen.demand() * SECOND,
                seen.throughput() * SECOND,
                millis(seen.predicted() + seen.executorWait()),
                millis(seen.budget()));
    }

    static Notice closedLoop(MethodWatch method, ClosedLoopRule loop) {
        return modeChange(
                method,
                "Shedding ends, since refused callers only come back sooner: while refusals were held back, their rate fell from %.0f to %.0f a second.",
                loop.reference() * SECOND,
                loop.rate() * SECOND);
    }

    static Notice silence(MethodWatch method, SheddingRule.Reading seen) {
        String change = seen.silent()
                ? "No call has been answered for " + millis(MethodWatch.SILENCE * seen.budget())
                : "Calls are answered again";
        return modeChange(method, "%s, and %d wait or are in flight.", change, seen.backlog());
    }

    static String millis(double nanos) {
        return String.format(Locale.ROOT, nanos < MILLISECOND ? "%.2f ms" : "%.0f ms", nanos / MILLISECOND);
    }

    @SuppressWarnings("AnnotateFormatMethod") // The annotation is not on this module's class path.
    private static Notice modeChange(MethodWatch method, String format, Object... values) {
        return new Notice(method, false, String.format(Locale.ROOT, format, values));
    }
}
