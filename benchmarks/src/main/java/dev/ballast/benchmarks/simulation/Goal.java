package dev.ballast.benchmarks.simulation;

import dev.ballast.benchmarks.report.Table;
import java.math.BigDecimal;
import java.util.function.ToDoubleFunction;

/** A figure of a run, and the bound that it should keep. */
record Goal(String name, ToDoubleFunction<Trace> figure, boolean atLeast, double bound, String unit) {
    /** The seconds that a protection has to find its feet, unless a scenario allows fewer. */
    static final double SETTLING = 10;

    /** The lower of two: in the ten seconds after settling, and in all the time after it. */
    static Goal goodput(double settling) {
        return new Goal(
                "goodput after " + Table.number(settling, 0) + " s",
                trace -> {
                    double from = trace.scenario.from + settling;
                    double until = trace.scenario.until;
                    return 100 * Math.min(trace.goodput(from, Math.min(from + 10, until)), trace.goodput(from, until));
                },
                true,
                90,
                " %");
    }

    static Goal latency(double settling) {
        return new Goal(
                "p99 over unloaded",
                trace -> trace.slowness(trace.scenario.from + settling, trace.scenario.until),
                false,
                4,
                "×");
    }

    static Goal refused(double percent) {
        return new Goal("refused", trace -> 100 * trace.refusedShare(0, trace.scenario.seconds), false, percent, " %");
    }

    /** Timeouts count too. */
    static Goal failed(double percent) {
        return new Goal(
                "failed", trace -> 100 - 100 * trace.successShare(0, trace.scenario.seconds), false, percent, " %");
    }

    /** In the second half of the fault. */
    static Goal backendLoad() {
        return new Goal(
                "backend load",
                trace -> trace.backendLoad((trace.scenario.from + trace.scenario.until) / 2, trace.scenario.until),
                false,
                1.2,
                "×");
    }

    static Goal recovery(double seconds) {
        return new Goal("recovery", Trace::recovery, false, seconds, " s");
    }

    static Goal served(String calls, double settling) {
        return new Goal(
                calls + " calls served",
                trace -> 100 * trace.favouredSuccessShare(trace.scenario.from + settling, trace.scenario.until),
                true,
                99,
                " %");
    }

    boolean isMet(double value) {
        return atLeast ? value >= bound : value <= bound;
    }

    /** NaN is the worst. */
    double worse(double one, double other) {
        return atLeast ? Math.min(one, other) : Math.max(one, other);
    }

    String format(double value) {
        return Double.isNaN(value) ? "none" : Table.number(value, value < 10 && !unit.equals(" s") ? 2 : 1) + unit;
    }

    @Override
    public String toString() {
        return name
                + (atLeast ? " ≥ " : " ≤ ")
                + BigDecimal.valueOf(bound).stripTrailingZeros().toPlainString()
                + unit;
    }
}
