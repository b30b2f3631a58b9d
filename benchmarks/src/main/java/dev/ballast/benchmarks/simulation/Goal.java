package dev.ballast.benchmarks.simulation;

import dev.ballast.benchmarks.report.Table;
import java.math.BigDecimal;
import java.util.function.ToDoubleFunction;

/** A figure of a run, and the bound that it should keep. */
record Goal(String name, ToDoubleFunction<Results> figure, boolean atLeast, double bound, String unit) {
    /** The points by which the share of successes lies below that of no protection. */
    static Goal noHarm() {
        return new Goal(
                "successes below no protection",
                run -> 100 * (run.under(Protection.NONE).successShare() - run.successShare()),
                false,
                0.5,
                " points");
    }

    static Goal likeByHand() {
        return new Goal(
                "successes of a bulkhead sized by hand",
                run -> 100 * run.successes() / run.under(Protection.BY_HAND).successes(),
                true,
                90,
                " %");
    }

    /** In a lasting overload. The lower of two: in its first ten seconds, and in all of it. */
    static Goal goodput() {
        return new Goal(
                "goodput",
                run -> {
                    double from = run.scenario.settled();
                    double until = run.scenario.until;
                    return 100 * Math.min(run.goodput(from, Math.min(from + 10, until)), run.goodput(from, until));
                },
                true,
                90,
                " %");
    }

    /** In a lasting overload. */
    static Goal latency() {
        return new Goal(
                "p99 over unloaded", run -> run.slowness(run.scenario.settled(), run.scenario.until), false, 4, "×");
    }

    /** From the end of a hang to the last refusal, in multiples of the time that a call takes. */
    static Goal refusalsEnd() {
        return new Goal(
                "last refusal after the hang",
                run -> Math.max(0, run.lastRefusal() - run.scenario.until) * 1000 / run.scenario.main.work.mean(),
                false,
                2,
                " calls' time");
    }

    static Goal refused(double percent) {
        return new Goal("refused", run -> 100 * run.refusedShare(0, run.scenario.seconds), false, percent, " %");
    }

    /** Timeouts count too. */
    static Goal failed(double percent) {
        return new Goal("failed", run -> 100 - 100 * run.successShare(), false, percent, " %");
    }

    /** In the second half of the fault. */
    static Goal backendLoad() {
        return new Goal(
                "backend load",
                run -> run.backendLoad((run.scenario.from + run.scenario.until) / 2, run.scenario.until),
                false,
                1.2,
                "×");
    }

    static Goal recovery(double seconds) {
        return new Goal("recovery", Results::recovery, false, seconds, " s");
    }

    /** From the first moment of the overload. */
    static Goal served(String calls) {
        return new Goal(
                calls + " calls served",
                run -> 100 * run.watchedSuccessShare(run.scenario.from, run.scenario.until),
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
