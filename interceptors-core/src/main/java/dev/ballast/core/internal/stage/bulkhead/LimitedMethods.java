package dev.ballast.core.internal.stage.bulkhead;

import static dev.ballast.core.internal.stage.bulkhead.MethodState.sum;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The limited methods and the limit that they share. A call's weight is its method's baseline over the slowest
 * method's, so the backend's queue takes the same time to drain for any mix of calls. Not thread-safe.
 */
final class LimitedMethods {
    /** The time between checks of the slowdown. Each costs a little goodput, so the interval doubles each time. */
    private static final double FIRST_CHECK_INTERVAL_NANOS = 10e9;

    /** Caps that interval at 160 s. */
    private static final int MAX_DOUBLINGS = 4;

    /** Fixed periods are too short for slow methods, so they last at least this many latencies of the slowest one. */
    private static final double MIN_PERIOD_CALLS = 50;

    /**
     * The minimum limit on a saturated CPU is the number of processors plus this. With fewer calls, processors idle
     * between calls. With many more, the transport gets too little CPU time.
     */
    private static final int PERMITS_ABOVE_PROCESSORS = 3;

    /** This long after a cut, at least half of the latest CPU reading covers time after the cut. */
    private static final double FRESH_CPU_READING_NANOS = 1.5 * CpuMonitor.READ_INTERVAL_NANOS;

    final List<MethodState> methods = new ArrayList<>();

    private LimitRule.State state = LimitRule.State.NONE;
    private HeadroomRule headroom = HeadroomRule.NONE;
    private SamplingRound round = new SamplingRound(0);
    private double slowestBaseline;
    private int searches;
    private long nextCheckAt;

    LimitRule.State state() {
        return state;
    }

    SamplingRound round() {
        return round;
    }

    double minPeriodNanos() {
        return MIN_PERIOD_CALLS * slowestBaseline * state.slowdown();
    }

    int roundedLimit(Controller.Inputs inputs) {
        return methods.isEmpty()
                ? Integer.MAX_VALUE
                : (int) Math.max(minLimit(inputs), Math.min(Integer.MAX_VALUE, Math.round(limit())));
    }

    /** True if most of the weighted load comes from methods that saturate the CPU. */
    boolean saturatesCpu() {
        return sum(methods, method -> (method.saturatesCpu ? 1 : -1) * weight(method) * method.stats.offeredLoad()) > 0;
    }

    private int minLimit(Controller.Inputs inputs) {
        if (!saturatesCpu()) {
            return inputs.minCapacity();
        }
        double meanWeight = sum(methods, method -> weight(method) * method.stats.offeredLoad())
                / sum(methods, method -> method.stats.offeredLoad());
        return (int) Math.max(
                inputs.minCapacity(), Math.round(meanWeight * (inputs.processors() + PERMITS_ABOVE_PROCESSORS)));
    }

    Map<PermitQueue.MethodPermits, Double> weights() {
        Map<PermitQueue.MethodPermits, Double> weights = new LinkedHashMap<>();
        methods.forEach(method -> weights.put(method.counters.permits, weight(method)));
        return weights;
    }

    void add(MethodState method, StatsWindow window, long now) {
        if (methods.isEmpty()) {
            searches = 0;
            nextCheckAt = now;
            headroom = HeadroomRule.initial(method.budget, now);
        }
        methods.add(method);
        updateWeights(now);
        state = state.plus(LimitRule.initial(method.stats, window).scaledBy(weight(method)));
    }

    void remove(MethodState method, long now) {
        double rest = Math.max(state.workers(), state.limit() - method.inFlight() * weight(method));
        methods.remove(method);
        state = methods.isEmpty() ? LimitRule.State.NONE : state.withLimit(rest);
        updateWeights(now);
    }

    /** Updates the limit. Returns the reason if the limit fell, and otherwise null. */
    @Nullable
    String review(SheddingRule overload, boolean mayShed, long lastWaitAt, double minBudget, Controller.Inputs inputs) {
        if (methods.isEmpty()) {
            return null;
        }
        long now = inputs.now();
        int before = roundedLimit(inputs);
        boolean wasLoose = isLoose();
        double budget =
                methods.stream().mapToDouble(method -> method.budget).min().orElseThrow();
        LimitRule.Measurement measured = measure(budget, before > minLimit(inputs), now);
        String cause = null;
        if (measured != null) {
            // A round that ran with headroom did not test the tight limit.
            cause = wasLoose ? null : updateTightLimit(measured, overload, lastWaitAt, inputs);
            headroom = headroom.afterRound(measured, state.isSearching());
        }
        boolean mayLoosen =
                inputs.prefersWaiting() && !saturatesCpu() && !methods.stream().allMatch(method -> method.stalled);
        double answered = mayLoosen ? answered(minBudget) : 0;
        double inFlight = sum(methods, method -> weight(method) * method.inFlight());
        headroom = headroom.next(answered, inFlight, overload, mayShed, now);
        if (measured != null || isLoose() != wasLoose) {
            round = new SamplingRound(now);
        }
        int after = roundedLimit(inputs);
        if (after >= before) {
            return null;
        }
        if (wasLoose) {
            cause = whyLessHeadroom(answered, Math.min(budget, minBudget), overload);
        } else if (cause == null) {
            cause = String.format(Locale.ROOT, "the backend works on about %.0f calls at once", state.workers());
        }
        return "The limit falls from " + before + " to " + after + ", since " + cause + ".";
    }

    private String whyLessHeadroom(double answered, double budget, SheddingRule overload) {
        if (headroom.contended()) {
            return "the backend has answered more calls with fewer in flight";
        }
        if (saturatesCpu()) {
            return "the processors are used up";
        }
        String span = Decision.millis(HeadroomRule.BUDGET_SHARE * budget);
        return overload.willShedSoon()
                ? String.format(Locale.ROOT, "the overload has lasted for %.1f budgets", overload.age())
                : String.format(Locale.ROOT, "the backend has answered only %.0f calls in the last %s", answered, span);
    }

    /** Returns null until the round is complete. On a saturated CPU, a search keeps pace with the CPU readings. */
    private LimitRule.@Nullable Measurement measure(double budget, boolean canFall, long now) {
        if (!saturatesCpu()) {
            return round.measure(now, budget, limit());
        }
        if (now - round.since < FRESH_CPU_READING_NANOS) {
            return null;
        }
        boolean urgent = canFall && (state.isSearching() || searches == 0);
        double shortBudget = methods.stream()
                .mapToDouble(method -> method.stats.minBaseline())
                .reduce(CpuMonitor.READ_INTERVAL_NANOS, Math::max);
        return round.measure(now, urgent ? Math.min(budget, shortBudget) : budget, limit());
    }

    /** Applies {@link LimitRule} to a completed round. Returns its reason for a cut, if it gives one. */
    private @Nullable String updateTightLimit(
            LimitRule.Measurement measured, SheddingRule overload, long lastWaitAt, Controller.Inputs inputs) {
        long now = inputs.now();
        // The first check corrects a baseline that was learned under load. Later checks run only during shedding, when
        // calls are lost anyway, or on a saturated CPU, when a starved transport may hide the overload.
        boolean checkDue = now >= nextCheckAt && (searches == 0 || overload.isShedding() || saturatesCpu());
        boolean hadWaiters = lastWaitAt >= round.since;
        LimitRule.Conditions conditions = new LimitRule.Conditions(
                hadWaiters, checkDue, overload.willShedSoon(), saturatesCpu(), minLimit(inputs));
        LimitRule.Result result = LimitRule.next(state.withLimit(roundedLimit(inputs)), measured, conditions);
        if (state.isSearching() && !result.state().isSearching()) {
            double interval = FIRST_CHECK_INTERVAL_NANOS * (1 << Math.min(searches++, MAX_DOUBLINGS));
            nextCheckAt = now + (long) Math.max(interval, minPeriodNanos());
        }
        state = result.state();
        return result.reason();
    }

    /** Returns the weighted calls answered in the last {@link HeadroomRule#BUDGET_SHARE} of {@code budget}. */
    private double answered(double budget) {
        return sum(methods, method -> weight(method) * method.recentAnswers * Math.min(1, budget / method.budget));
    }

    private double limit() {
        return Math.max(state.limit(), headroom.calls());
    }

    private boolean isLoose() {
        return headroom.calls() > state.limit();
    }

    private void updateWeights(long now) {
        double slowest = methods.stream()
                .mapToDouble(method -> method.stats.baseline())
                .max()
                .orElse(1);
        state = state.scaledBy(slowestBaseline / slowest);
        headroom = headroom.scaledBy(slowestBaseline / slowest);
        slowestBaseline = slowest;
        round = new SamplingRound(now);
    }

    private double weight(MethodState method) {
        return method.stats.baseline() / slowestBaseline;
    }
}
