package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.telemetry.Telemetry;
import java.util.List;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/**
 * One method of an adaptive bulkhead: it cuts the method's counts into {@link Window}s, and keeps what the rules have
 * made of them. Only the thread that reviews the pool writes here, except where a field says otherwise.
 */
final class MethodWatch {
    /** A method that answers nothing for this share of its budget is silent, and is probed as often. */
    static final double SILENCE = 0.125;

    /** During a backlog each window is this many times as long as the last, since its few answers are noisy. */
    private static final double WINDOW_GROWTH = 1.5;

    final String name;
    final MethodMeter meter = new MethodMeter();

    /** Set by each update of the chain. */
    volatile Telemetry telemetry;

    volatile MethodStats stats = MethodStats.UNKNOWN;
    volatile boolean silent;

    /** Whether it needs less than an equal share of the backend's time. */
    volatile boolean light;

    // Any arriving call may write these four. A write that is lost in a race only loses a sample.
    /** The nanoseconds that a call has when it arrives. */
    volatile double budget;

    /** The least of that lately. It grows with each review, so that a call is forgotten in time. */
    volatile double shortestBudget = Double.POSITIVE_INFINITY;

    volatile long nextSample;
    volatile long lastStart;

    boolean limited;

    /** Set by {@link CpuWatch}. */
    boolean usesUpCpu;

    /** What it did between the last two reviews. */
    Counts latest = Counts.ZERO;

    /** The calls that it has answered in about the last {@link HeadroomRule#SHARE} of a budget, as a sum that fades. */
    double recentAnswers;

    /** The last window, if that had a backlog. */
    @Nullable
    Window backlogged;

    /** Whether it was silent when it came under the limit, and has had no success since. */
    private boolean hung;

    private BypassRule bypass = BypassRule.NONE;
    private long readAt;
    private Counts total = Counts.ZERO;
    private Counts totalAtWindow = Counts.ZERO;
    private long windowStart;
    private int runningAtWindow;
    private long lastAnswer;

    MethodWatch(String name, Telemetry telemetry, long now) {
        this.name = name;
        this.telemetry = telemetry;
        this.windowStart = now;
        this.lastAnswer = now;
    }

    static double sum(List<MethodWatch> methods, ToDoubleFunction<MethodWatch> value) {
        return methods.stream().mapToDouble(value).sum();
    }

    int running() {
        return meter.holder.permits();
    }

    /** Whether a call should start beyond the limit, since only a new call can show that a silent backend is back. */
    boolean needsProbe(long now) {
        return silent && now - lastStart >= SILENCE * budget;
    }

    /** Reads the counts. Returns the window if one is complete, which it has then taken into the recent averages. */
    @Nullable
    Window read(long now) {
        Counts before = total;
        total = meter.total(before);
        latest = total.minus(before);
        recentAnswers *= Math.exp((readAt - now) / Math.max(1, HeadroomRule.SHARE * budget));
        recentAnswers += latest.answered();
        shortestBudget *= Math.exp((now - readAt) / MethodStats.MEMORY);
        readAt = now;
        int running = running();
        if (latest.answered() > 0 || (!limited && running <= latest.offered())) {
            lastAnswer = now;
        }
        if (stats.baseline() == 0) {
            stats = stats.withBaseline(meter.firstBaseline());
        }
        silent = now - lastAnswer > Math.max(SILENCE * budget, stats.baseline());
        double grown = backlogged == null ? 0 : Math.min(WINDOW_GROWTH * backlogged.nanos(), 2 * SILENCE * budget);
        if (now - windowStart < Math.max(Math.max(AdaptiveLimit.REVIEW, stats.baseline() / 2), grown)) {
            return null;
        }
        Window window =
                new Window(total.minus(totalAtWindow), now - windowStart, runningAtWindow, running, budget, usesUpCpu);
        totalAtWindow = total;
        windowStart = now;
        runningAtWindow = running;
        stats = stats.after(window);
        bypass = limited ? bypass.next(stats, window) : BypassRule.NONE;
        return window;
    }

    /** Whether it is silent only because nobody calls it. */
    boolean isIdle() {
        return silent && running() == 0 && latest.offered() == 0;
    }

    boolean limitDoesHarm(Window window) {
        return bypass.limitDoesHarm(stats, window);
    }

    /** Whether the last reading brought its first success after a hang. True once for each hang. */
    boolean hasJustRecovered() {
        boolean recovered = hung && latest.prompt() + latest.late() > 0;
        hung &= !recovered;
        return recovered;
    }

    /** A window has given no reason for a limit. It teaches the baseline, unless a queue may have lengthened its calls. */
    void staysOpen(Window window, boolean othersLimited) {
        backlogged = BacklogRule.hasBacklog(stats, window) ? window : null;
        boolean ownQueue = backlogged != null && BacklogRule.isGrowing(window);
        boolean othersQueue = othersLimited && stats.latency() > MethodStats.SLOW * stats.baseline();
        if (!ownQueue && !othersQueue) {
            stats = stats.learnFrom(window);
        }
    }

    void limit() {
        limited = true;
        hung = silent;
        backlogged = null;
        if (stats.baseline() == 0) {
            // Any guess will do, since the first search corrects it.
            stats = stats.withBaseline(Math.max(1, budget / 2));
        }
    }

    /** Its waiters are about to start together, which the next window must not take for a backlog. */
    void release() {
        limited = false;
        silent = false;
        hung = false;
        runningAtWindow = 0;
    }
}
