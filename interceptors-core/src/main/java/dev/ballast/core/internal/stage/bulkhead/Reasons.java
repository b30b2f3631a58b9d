package dev.ballast.core.internal.stage.bulkhead;

import java.util.Locale;

/** Puts an adaptive bulkhead's decisions into words, with the measurements behind them. */
final class Reasons {
    private static final double SECOND = 1e9;
    private static final double MILLISECOND = 1e6;

    private Reasons() {}

    static String limited(String method, String cause, Window window, double baseline) {
        return String.format(
                Locale.ROOT,
                "%s is limited, since %s: %d calls are in flight, %.0f arrive and %.0f end in a second, and one usually takes %s.",
                method,
                cause,
                window.running(),
                window.demand() * SECOND,
                window.throughput() * SECOND,
                baseline == 0 ? "an unknown time" : millis(baseline));
    }

    static String released(String method, String cause, MethodStats stats) {
        return String.format(
                Locale.ROOT,
                "%s is no longer limited, since %s: %.0f calls arrive in a second, and %.0f usually do.",
                method,
                cause,
                stats.demand() * SECOND,
                stats.usualDemand() * SECOND);
    }

    static String cut(int from, int to, String cause) {
        return "The limit falls from " + from + " to " + to + ", since " + cause + ".";
    }

    static String queueSuspected(LimitRule.Measurement seen) {
        return String.format(
                Locale.ROOT,
                "calls may be queueing in the backend: with %.0f in flight, each takes %.1f times its usual time",
                seen.inFlight(),
                seen.stretch());
    }

    static String processorsUsedUp(LimitRule.Measurement seen) {
        return String.format(Locale.ROOT, "%.0f calls in flight still use up the processors", seen.inFlight());
    }

    static String lessHeadroom(
            HeadroomRule headroom, double answered, double budget, SheddingRule overload, boolean cpuSaturated) {
        if (headroom.contended()) {
            return "the backend has answered more calls with fewer in flight";
        }
        if (cpuSaturated) {
            return "the processors are used up";
        }
        return overload.willShedSoon()
                ? String.format(Locale.ROOT, "the overload has lasted for %.1f budgets", overload.clock())
                : String.format(
                        Locale.ROOT,
                        "the backend has answered only %.0f calls in the last %s",
                        answered,
                        millis(HeadroomRule.SHARE * budget));
    }

    static String workersFound(LimitRule.State state) {
        return String.format(Locale.ROOT, "the backend works on about %.0f calls at once", state.workers());
    }

    static String shedding(boolean begins, SheddingRule.Reading seen) {
        return String.format(
                Locale.ROOT,
                "%s: %.0f calls arrive and %.0f end in a second, and a new one takes %s of the %s that it has.",
                begins ? "Load is shed, since the overload lasts" : "Shedding ends, since the backend keeps up",
                seen.demand() * SECOND,
                seen.throughput() * SECOND,
                millis(seen.predicted() + seen.executorWait()),
                millis(seen.budget()));
    }

    static String closedLoop(ClosedLoopRule loop) {
        return String.format(
                Locale.ROOT,
                "Shedding ends, since refused callers only come back sooner: while refusals were held back, their rate fell from %.0f to %.0f a second.",
                loop.reference() * SECOND,
                loop.rate() * SECOND);
    }

    static String silence(boolean begins, SheddingRule.Reading seen) {
        return (begins
                        ? "No call has been answered for " + millis(MethodWatch.SILENCE * seen.budget())
                        : "Calls are answered again")
                + ", and " + seen.backlog() + " wait or are in flight.";
    }

    private static String millis(double nanos) {
        return String.format(Locale.ROOT, nanos < MILLISECOND ? "%.2f ms" : "%.0f ms", nanos / MILLISECOND);
    }
}
