package dev.ballast.core.internal.stage.bulkhead;

import static dev.ballast.core.internal.stage.bulkhead.MethodWatch.sum;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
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

    /**
     * Calls that use up the processors get a limit of at least so many more than there are processors. With fewer, the
     * processors idle between two calls, and with many more the transport gets too small a share of one.
     */
    private static final int BEYOND_PROCESSORS = 3;

    /** Nanoseconds after a cut by which at least half of the processors' last reading has come after it. */
    private static final double FRESH_READING = 1.5 * CpuWatch.READINGS_APART;

    final List<MethodWatch> methods = new ArrayList<>();

    private LimitRule.State state = LimitRule.State.NONE;
    private HeadroomRule headroom = HeadroomRule.NONE;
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

    int whole(Controller.Inputs pool) {
        return methods.isEmpty()
                ? Integer.MAX_VALUE
                : (int) Math.max(minLimit(pool), Math.min(Integer.MAX_VALUE, Math.round(limit())));
    }

    /** Whether most of what the limit counts are calls that use up the processors. */
    boolean usesUpCpu() {
        return sum(methods, method -> (method.usesUpCpu ? 1 : -1) * weight(method) * method.stats.work()) > 0;
    }

    private int minLimit(Controller.Inputs pool) {
        if (!usesUpCpu()) {
            return pool.minCapacity();
        }
        double meanWeight = sum(methods, method -> weight(method) * method.stats.work())
                / sum(methods, method -> method.stats.work());
        return (int) Math.max(pool.minCapacity(), Math.round(meanWeight * (pool.processors() + BEYOND_PROCESSORS)));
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
            headroom = HeadroomRule.beginning(method.budget, now);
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

    /** Sets the limit anew. Returns the reason if that has cut it, or else null. */
    @Nullable
    String review(
            SheddingRule overload, boolean mayShed, long lastWait, double shortestBudget, Controller.Inputs pool) {
        if (methods.isEmpty()) {
            return null;
        }
        long now = pool.now();
        int before = whole(pool);
        boolean wasLoose = isLoose();
        double budget =
                methods.stream().mapToDouble(method -> method.budget).min().orElseThrow();
        LimitRule.Measurement seen = measure(budget, before > minLimit(pool), now);
        String cause = null;
        if (seen != null) {
            // A round under the headroom says nothing of the tight limit.
            cause = wasLoose ? null : judge(seen, overload, lastWait, pool);
            headroom = headroom.afterRound(seen, state.isSearching());
        }
        boolean mayLoosen = pool.patient() && !usesUpCpu() && !methods.stream().allMatch(method -> method.silent);
        double answered = mayLoosen ? answered(shortestBudget) : 0;
        double inFlight = sum(methods, method -> weight(method) * method.running());
        headroom = headroom.next(answered, inFlight, overload, mayShed, now);
        if (seen != null || isLoose() != wasLoose) {
            round = new Round(now);
        }
        int after = whole(pool);
        if (after >= before) {
            return null;
        }
        if (wasLoose) {
            cause = whyLessHeadroom(answered, Math.min(budget, shortestBudget), overload);
        } else if (cause == null) {
            cause = String.format(Locale.ROOT, "the backend works on about %.0f calls at once", state.workers());
        }
        return "The limit falls from " + before + " to " + after + ", since " + cause + ".";
    }

    private String whyLessHeadroom(double answered, double budget, SheddingRule overload) {
        if (headroom.contended()) {
            return "the backend has answered more calls with fewer in flight";
        }
        if (usesUpCpu()) {
            return "the processors are used up";
        }
        String span = Notice.millis(HeadroomRule.SHARE * budget);
        return overload.willShedSoon()
                ? String.format(Locale.ROOT, "the overload has lasted for %.1f budgets", overload.clock())
                : String.format(Locale.ROOT, "the backend has answered only %.0f calls in the last %s", answered, span);
    }

    /** Null until the round is complete. A search on busy processors goes by their readings, and not by many calls. */
    private LimitRule.@Nullable Measurement measure(double budget, boolean canFall, long now) {
        if (!usesUpCpu()) {
            return round.measure(now, budget, limit());
        }
        if (now - round.since < FRESH_READING) {
            return null;
        }
        boolean hurried = canFall && (state.isSearching() || searches == 0);
        double brief = methods.stream()
                .mapToDouble(method -> method.stats.lowestBaseline())
                .reduce(CpuWatch.READINGS_APART, Math::max);
        return round.measure(now, hurried ? Math.min(budget, brief) : budget, limit());
    }

    /** Moves the tight limit after a round. Returns the rule's reason for a cut, if it gives one. */
    private @Nullable String judge(
            LimitRule.Measurement seen, SheddingRule overload, long lastWait, Controller.Inputs pool) {
        long now = pool.now();
        // The first check is for a baseline that was learned under load. Later ones wait until they cost no call, or
        // until the processors are used up, when a starved transport may hide the overload.
        boolean checkDue = now >= checkAt && (searches == 0 || overload.isShedding() || usesUpCpu());
        LimitRule.Decision decision = LimitRule.next(
                state.withLimit(whole(pool)),
                seen,
                new LimitRule.Circumstances(
                        lastWait >= round.since, checkDue, overload.willShedSoon(), usesUpCpu(), minLimit(pool)));
        if (state.isSearching() && !decision.state().isSearching()) {
            checkAt = now + (long) Math.max(FIRST_CHECK_GAP * (1 << Math.min(searches++, MOST_DOUBLINGS)), longSpell());
        }
        state = decision.state();
        return decision.reason();
    }

    /** The weighted calls that were answered in the last {@link HeadroomRule#SHARE} of that budget. */
    private double answered(double budget) {
        return sum(methods, method -> weight(method) * method.recentAnswers * Math.min(1, budget / method.budget));
    }

    private double limit() {
        return Math.max(state.limit(), headroom.calls());
    }

    private boolean isLoose() {
        return headroom.calls() > state.limit();
    }

    private void reweigh(long now) {
        double slowest = methods.stream()
                .mapToDouble(method -> method.stats.baseline())
                .max()
                .orElse(1);
        state = state.times(slowestBaseline / slowest);
        headroom = headroom.times(slowestBaseline / slowest);
        slowestBaseline = slowest;
        round = new Round(now);
    }

    private double weight(MethodWatch method) {
        return method.stats.baseline() / slowestBaseline;
    }
}
