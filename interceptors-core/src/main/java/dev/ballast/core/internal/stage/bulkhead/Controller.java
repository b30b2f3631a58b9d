package dev.ballast.core.internal.stage.bulkhead;

import static dev.ballast.core.internal.stage.bulkhead.MethodWatch.sum;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Applies the rules to a pool's measurements, one review at a time. It takes no permit and starts no thread. Start
 * reading here. The rules are pure functions:
 *
 * <ol>
 *   <li>{@link BacklogRule} picks the methods that are limited. On an ordinary day there are none.
 *   <li>{@link LimitRule} finds the limit that those share, and {@link HeadroomRule} loosens it until an overload lasts.
 *   <li>{@link BypassRule} lifts it from a method whose calls would do better without.
 *   <li>{@link SheddingRule} says how long calls may wait for it, unless {@link ClosedLoopRule} forbids shedding.
 *   <li>{@link ExecutorRule} says the same of the wait for the server's executor.
 * </ol>
 */
final class Controller {
    /**
     * What a review needs to know beside the methods.
     *
     * @param patient whether a slow answer is better than a refusal: neither the queue's size nor a longest wait is set
     */
    record Inputs(int queued, int processors, int minCapacity, boolean patient, long now) {}

    /** The least nanoseconds without a waiter after which the limit is lifted. Trouble that has just ended often comes back. */
    private static final double CALM = 10e9;

    /** The length of the short queue, as a share of the limit. A call then waits for about half a call's time. */
    private static final double SHORT_QUEUE = 0.3;

    /** A queue of up to so many times the limit may start all at once. The backend clears it within three calls' time. */
    private static final double SHORT_ENOUGH = 2;

    private final MethodGroup limited = new MethodGroup();
    private SheddingRule overload = SheddingRule.CALM;
    private ClosedLoopRule loop = ClosedLoopRule.NONE;
    private ExecutorRule executor = ExecutorRule.NONE;
    private Verdict.Mode mode = Verdict.Mode.OPEN;
    private long reviewedAt;
    private long lastWait;

    /** The last event of this review that could explain a change of mode. */
    private @Nullable Notice modeCause;

    /** Adds to {@code notices} what must be explained. There must be a method. */
    Verdict review(List<MethodWatch> methods, Inputs pool, List<Notice> notices) {
        long now = pool.now();
        modeCause = null;
        methods.forEach(method -> reviewMethod(method, pool));
        // Where there is no room to wait, a call that wants a permit is lost between two reviews.
        if (pool.queued() > 0 || limited.methods.stream().anyMatch(method -> method.latest.lost() > 0)) {
            lastWait = now;
        } else if (now - lastWait > Math.max(CALM, limited.longSpell())) {
            List.copyOf(limited.methods).forEach(method -> release(method, "no call has to wait", now));
        }
        // A method that is not limited may still share the backend, and so its queue.
        double shortestBudget = methods.stream()
                .mapToDouble(method -> method.shortestBudget)
                .min()
                .orElseThrow();
        String cut = limited.review(overload, loop.mayShed(now), lastWait, shortestBudget, pool);

        // Without a limit, calls can still wait for the capacity or the executor.
        List<MethodWatch> troubled = limited.methods.isEmpty() ? methods : limited.methods;
        MethodWatch subject = troubled.get(0);
        SheddingRule.Reading reading = read(troubled, pool.queued(), now - reviewedAt);
        reviewedAt = now;
        reviewShedding(reading, subject, now);
        markLightMethods(troubled);

        Verdict.Mode before = mode;
        mode = mode(reading);
        if (mode != before) {
            notices.add(modeCause == null ? Notice.silence(subject, reading) : modeCause);
        }
        if (cut != null) {
            notices.add(new Notice(subject, true, cut));
        }
        return verdict(reading, pool);
    }

    private void reviewMethod(MethodWatch method, Inputs pool) {
        Window window = method.read(pool.now());
        if (method.limited && method.isIdle()) {
            release(method, "it has no calls", pool.now());
        } else if (method.hasJustRecovered() && method.stats.hasUsualDemand()) {
            release(method, "its calls are answered again", pool.now());
        } else if (window != null && method.limited && method.limitDoesHarm(window)) {
            release(method, "many of its calls pass those that are stuck", pool.now());
        } else if (window != null && method.limited) {
            // A long queue of its own would start all at once, and could make the backlog anew.
            boolean suffers = limited.methods.size() > 1
                    || (overload.losing()
                            && pool.queued() <= SHORT_ENOUGH * limited.state().limit());
            if (suffers && limited.state().trustsBaselines() && BacklogRule.isDoingWell(method.stats, window)) {
                release(method, "its calls are as quick as usual", pool.now());
            }
        } else if (window != null) {
            boolean othersLimited = !limited.methods.isEmpty();
            String cause =
                    BacklogRule.whyToLimit(method.stats, window, method.backlogged, method.silent, othersLimited);
            if (cause == null) {
                method.staysOpen(window, othersLimited);
            } else {
                modeCause = Notice.limited(method, cause, window);
                method.limit();
                limited.add(method, window, pool.now());
                lastWait = pool.now();
            }
        }
    }

    private void release(MethodWatch method, String cause, long now) {
        limited.remove(method, now);
        method.release();
        modeCause = Notice.released(method, cause);
    }

    private SheddingRule.Reading read(List<MethodWatch> methods, int queued, long nanos) {
        Counts calls = methods.stream().map(method -> method.latest).reduce(Counts.ZERO, Counts::plus);
        double demand = Math.max(Double.MIN_NORMAL, sum(methods, method -> method.stats.demand()));
        double budget = sum(methods, method -> method.stats.demand() * method.budget) / demand;
        double throughput = Math.max(Double.MIN_NORMAL, sum(methods, method -> method.stats.throughput()));
        boolean open = limited.methods.isEmpty();
        boolean silent = !open && methods.stream().allMatch(method -> method.silent);
        return new SheddingRule.Reading(
                nanos,
                calls,
                // Until a window has had calls, nothing says that time is short.
                budget > 0 ? budget : AdaptiveLimit.BUDGET_WITHOUT_DEADLINE,
                demand,
                throughput,
                workers(methods) * limited.state().slowdown() / throughput,
                sum(methods, method -> method.stats.throughput() * method.stats.latency()),
                open && queued == 0 ? 0 : queued + (int) sum(methods, MethodWatch::running),
                calls.offered() == 0 ? overload.executorWait() : (double) calls.delay() / calls.offered(),
                silent && methods.stream().allMatch(method -> method.stats.hasUsualDemand()),
                silent);
    }

    private void reviewShedding(SheddingRule.Reading reading, MethodWatch subject, long now) {
        boolean wasShedding = overload.isShedding();
        loop = loop.next(reading, overload, limited.usesUpCpu(), now);
        boolean mayShed = loop.mayShed(now);
        overload = wasShedding && !mayShed ? SheddingRule.CALM : overload.next(reading, mayShed);
        executor = executor.next(reading, overload);
        if (overload.isShedding() != wasShedding) {
            modeCause = mayShed ? Notice.shedding(subject, !wasShedding, reading) : Notice.closedLoop(subject, loop);
        }
    }

    /** Max-min fairness: a method is light if it needs less than an equal share of what the lighter ones leave. */
    private static void markLightMethods(List<MethodWatch> methods) {
        List<MethodWatch> lightestFirst = new ArrayList<>(methods);
        lightestFirst.sort(Comparator.comparingDouble(method -> method.stats.work()));
        double left = workers(methods);
        int sharing = methods.size();
        for (MethodWatch method : lightestFirst) {
            method.light = sharing > 1 && method.stats.work() < left / sharing;
            if (method.light) {
                left -= method.stats.work();
                sharing--;
            }
        }
    }

    private Verdict.Mode mode(SheddingRule.Reading reading) {
        if (reading.silent()) {
            return Verdict.Mode.STALLED;
        }
        if (overload.isShedding()) {
            return Verdict.Mode.SHEDDING;
        }
        return limited.methods.isEmpty() ? Verdict.Mode.OPEN : Verdict.Mode.QUEUEING;
    }

    private Verdict verdict(SheddingRule.Reading reading, Inputs pool) {
        LimitRule.State state = limited.state();
        int limit = limited.whole(pool);
        int running = reading.backlog() - pool.queued();
        // The queue does not shrink with the limit during a search.
        double usualLimit = limited.methods.isEmpty() ? running : Math.max(limit, LimitRule.GAIN * state.workers());
        double room = Math.max(
                Math.max(1, SHORT_QUEUE * usualLimit),
                overload.allowedShare() * reading.budget() * reading.throughput());
        Waiters.Order order = overload.losing() ? Waiters.Order.FAIREST : Waiters.Order.OLDEST;
        Restriction restriction = new Restriction(
                limited.weights(),
                limit,
                overload.isShedding() ? (int) Math.ceil(room) : Integer.MAX_VALUE,
                pool.patient() && (reading.silent() || reading.predicted() < reading.budget()),
                reading.silent() ? Waiters.Order.NEWEST : order);
        // A call that starts meets no more calls in flight than the limit allows.
        double ahead = running * Math.min(1, limit / Math.max(1, restriction.inFlight()));
        double backendWait = reading.silent() ? 0 : Math.max(0, ahead / reading.throughput() - reading.serviceTime());
        return new Verdict(
                mode,
                restriction,
                limited.round(),
                overload.losing(),
                state.slowdown(),
                backendWait,
                executor.patience(),
                loop.testUntil());
    }

    /** The workers that the methods have kept busy lately, if their calls took their baselines. */
    private static double workers(List<MethodWatch> methods) {
        return sum(methods, method -> method.stats.throughput() * method.stats.baseline());
    }
}
