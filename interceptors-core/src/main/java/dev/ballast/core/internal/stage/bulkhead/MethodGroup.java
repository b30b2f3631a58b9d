package dev.ballast.core.internal.stage.bulkhead;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The methods that are limited, and the limit that they share. A call counts by its method's baseline, with 1 for the
 * slowest method, so the backend's queue is as long in time whatever the mix of calls. Not thread-safe.
 */
final class MethodGroup {
    /** Nanoseconds between two checks of the slowdown. Each costs a little goodput, so the gap doubles each time. */
    private static final double FIRST_CHECK_GAP = 10e9;

    /** The doublings after which the gap stays as it is, at 160 s. */
    private static final int MOST_DOUBLINGS = 4;

    /** With slow calls, seconds say nothing. So many calls' time is then the least that counts as long. */
    private static final double LONG_SPELL = 50;

    final List<MethodWatch> methods = new ArrayList<>();

    private LimitRule.State state = LimitRule.State.NONE;
    private Round round = new Round(0);
    private double slowestBaseline;
    private int searches;
    private long checkAt;

    LimitRule.State state() {
        return state;
    }

    Round round() {
        return round;
    }

    /** In nanoseconds. */
    double longSpell() {
        return LONG_SPELL * slowestBaseline * state.slowdown();
    }

    int whole(int least) {
        return methods.isEmpty()
                ? Integer.MAX_VALUE
                : (int) Math.max(least, Math.min(Integer.MAX_VALUE, Math.round(state.limit())));
    }

    Map<PermitQueue.Holder, Double> weights() {
        Map<PermitQueue.Holder, Double> weights = new LinkedHashMap<>();
        methods.forEach(method -> weights.put(method.meter.holder, weight(method)));
        return weights;
    }

    void add(MethodWatch method, Window window, long now) {
        if (methods.isEmpty()) {
            searches = 0;
            checkAt = now;
        }
        methods.add(method);
        reweigh(now);
        state = state.plus(LimitRule.initial(method.stats, window).times(weight(method)));
    }

    void remove(MethodWatch method, long now) {
        double rest = Math.max(state.workers(), state.limit() - method.running() * weight(method));
        methods.remove(method);
        state = methods.isEmpty() ? LimitRule.State.NONE : state.withLimit(rest);
        reweigh(now);
    }

    /** Judges the round if it is complete. Returns the reason for a cut of the limit, or null if there was none. */
    @Nullable
    String review(SheddingRule.State overload, long lastWait, boolean cpuSaturated, int least, long now) {
        double budget =
                methods.stream().mapToDouble(method -> method.budget).min().orElse(0);
        LimitRule.Measurement seen = round.measure(now, budget, state.limit());
        if (seen == null) {
            return null;
        }
        // The first check is for a baseline that was learned under load. Later ones wait until they cost no call.
        boolean checkDue = now >= checkAt && (searches == 0 || overload.isShedding());
        LimitRule.Circumstances pool =
                new LimitRule.Circumstances(lastWait >= round.since, checkDue, overload.willShedSoon(), cpuSaturated);
        int before = whole(least);
        LimitRule.Decision decision = LimitRule.next(state.withLimit(before), seen, pool);
        boolean searchEnds = state.isSearching() && !decision.state().isSearching();
        state = decision.state();
        if (searchEnds) {
            checkAt = now + (long) Math.max(FIRST_CHECK_GAP * (1 << Math.min(searches++, MOST_DOUBLINGS)), longSpell());
        }
        round = new Round(now);
        if (whole(least) >= before) {
            return null;
        }
        String cause = decision.reason() != null ? decision.reason() : Reasons.workersFound(state);
        return Reasons.cut(before, whole(least), cause);
    }

    private void reweigh(long now) {
        double slowest = methods.stream()
                .mapToDouble(method -> method.stats.baseline())
                .max()
                .orElse(1);
        state = state.times(slowestBaseline / slowest);
        slowestBaseline = slowest;
        round = new Round(now);
    }

    private double weight(MethodWatch method) {
        return method.stats.baseline() / slowestBaseline;
    }
}
