package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.telemetry.Telemetry;
import java.util.List;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/**
 * An adaptive bulkhead's state for one method. It divides the method's counts into {@link StatsWindow}s, and stores
 * what the rules derive from them. Only the thread that reviews the pool writes here, unless a field says otherwise.
 */
final class MethodState {
    /** A method that answers nothing for this share of its budget is stalled, and is probed at the same interval. */
    static final double STALL_BUDGET_SHARE = 0.125;

    /** During a backlog each window is longer than the last by this factor, since its few answers are noisy. */
    private static final double WINDOW_GROWTH_FACTOR = 1.5;

    final String name;
    final MethodCounters counters = new MethodCounters();

    /** Set by each update of the chain. */
    volatile Telemetry telemetry;

    volatile MethodStats stats = MethodStats.UNKNOWN;
    volatile boolean stalled;

    /** True if the method needs less than an equal share of the backend's time. */
    volatile boolean belowFairShare;

    // Any arriving call may write the next four fields. A write that is lost in a race loses only one sample.
    /** The EWMA of the calls' budgets. */
    volatile double budget;

    /** The shortest recent budget. It grows with each review, so that an old call is eventually forgotten. */
    volatile double minBudget = Double.POSITIVE_INFINITY;

    volatile long nextBudgetSampleAt;
    volatile long lastStartAt;

    boolean limited;

    /** Set by {@link CpuMonitor}. */
    boolean saturatesCpu;

    /** The counts between the last two reviews. */
    CallCounts latest = CallCounts.ZERO;

    /** A decaying sum of the calls answered in about the last {@link HeadroomRule#BUDGET_SHARE} of a budget. */
    double recentAnswers;

    /** The last window, if it had a backlog. */
    @Nullable
    StatsWindow backloggedWindow;

    /** True if the method was stalled when it became limited, and has had no success since. */
    private boolean awaitingRecovery;

    private BypassRule bypass = BypassRule.NONE;
    private long readAt;
    private CallCounts total = CallCounts.ZERO;
    private CallCounts totalAtWindowStart = CallCounts.ZERO;
    private long windowStart;
    private int inFlightAtWindowStart;
    private long lastAnswerAt;

    MethodState(String name, Telemetry telemetry, long now) {
        this.name = name;
        this.telemetry = telemetry;
        this.windowStart = now;
        this.lastAnswerAt = now;
    }

    static double sum(List<MethodState> methods, ToDoubleFunction<MethodState> value) {
        return methods.stream().mapToDouble(value).sum();
    }

    int inFlight() {
        return counters.permits.active();
    }

    /** True if a call should start above the limit, since only a new call can show that a stalled backend is back. */
    boolean needsProbe(long now) {
        return stalled && now - lastStartAt >= STALL_BUDGET_SHARE * budget;
    }

    /** Reads the counters. If a window is complete, updates the recent averages with it and returns it. */
    @Nullable
    StatsWindow read(long now) {
        CallCounts before = total;
        total = counters.total(before);
        latest = total.minus(before);
        recentAnswers *= Math.exp((readAt - now) / Math.max(1, HeadroomRule.BUDGET_SHARE * budget));
        recentAnswers += latest.answered();
        minBudget *= Math.exp((now - readAt) / MethodStats.BASELINE_DECAY_NANOS);
        readAt = now;
        int inFlight = inFlight();
        if (latest.answered() > 0 || (!limited && inFlight <= latest.arrived())) {
            lastAnswerAt = now;
        }
        if (stats.baseline() == 0) {
            stats = stats.withBaseline(counters.firstBaseline());
        }
        stalled = now - lastAnswerAt > Math.max(STALL_BUDGET_SHARE * budget, stats.baseline());
        double grownLength = backloggedWindow == null
                ? 0
                : Math.min(WINDOW_GROWTH_FACTOR * backloggedWindow.nanos(), 2 * STALL_BUDGET_SHARE * budget);
        long length = now - windowStart;
        if (length < Math.max(Math.max(AdaptiveLimit.REVIEW_INTERVAL_NANOS, stats.baseline() / 2), grownLength)) {
            return null;
        }
        CallCounts calls = total.minus(totalAtWindowStart);
        StatsWindow window = new StatsWindow(calls, length, inFlightAtWindowStart, inFlight, budget, saturatesCpu);
        totalAtWindowStart = total;
        windowStart = now;
        inFlightAtWindowStart = inFlight;
        stats = stats.withWindow(window);
        bypass = limited ? bypass.next(stats, window) : BypassRule.NONE;
        return window;
    }

    /** True if the method looks stalled only because it gets no calls. */
    boolean isIdle() {
        return stalled && inFlight() == 0 && latest.arrived() == 0;
    }

    boolean limitDoesHarm(StatsWindow window) {
        return bypass.limitDoesHarm(stats, window);
    }

    /** True if the last reading had the first success after a stall. Returns true only once for each stall. */
    boolean hasJustRecovered() {
        boolean recovered = awaitingRecovery && latest.fast() + latest.slow() > 0;
        awaitingRecovery &= !recovered;
        return recovered;
    }

    /** Records a window that gave no reason to limit, and learns the baseline from it unless calls may have queued. */
    void recordUnlimited(StatsWindow window, boolean othersLimited) {
        backloggedWindow = BacklogRule.hasBacklog(stats, window) ? window : null;
        boolean ownQueue = backloggedWindow != null && BacklogRule.isGrowing(window);
        boolean othersQueue = othersLimited && stats.latency() > MethodStats.SLOW_FACTOR * stats.baseline();
        if (!ownQueue && !othersQueue) {
            stats = stats.learnFrom(window);
        }
    }

    void limit() {
        limited = true;
        awaitingRecovery = stalled;
        backloggedWindow = null;
        if (stats.baseline() == 0) {
            // A rough guess is enough, since the first search corrects it.
            stats = stats.withBaseline(Math.max(1, budget / 2));
        }
    }

    /** Lifts the limit. The waiters will start together, which the next window must not mistake for a backlog. */
    void release() {
        limited = false;
        stalled = false;
        awaitingRecovery = false;
        inFlightAtWindowStart = 0;
    }
}
