package dev.ballast.core.internal.stage.bulkhead;

import static dev.ballast.core.internal.stage.bulkhead.MethodState.sum;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Runs the adaptive bulkhead's periodic review, which applies the rules to a pool's measurements. It takes no permit
 * and starts no thread. Not thread-safe. The rules are immutable, and their methods are pure functions:
 *
 * <ol>
 *   <li>{@link BacklogRule} picks the methods to limit. Under normal load there are none.
 *   <li>{@link LimitRule} finds their shared limit, and {@link HeadroomRule} loosens it until an overload persists.
 *   <li>{@link BypassRule} lifts the limit from a method that would do better without it.
 *   <li>{@link SheddingRule} decides how long calls may wait for a permit. {@link ClosedLoopRule} can veto shedding.
 *   <li>{@link ExecutorRule} decides how long calls may wait for the server's executor.
 * </ol>
 */
final class Controller {
    /** {@code prefersWaiting} is true if the options {@code queueSize} and {@code maxWait} have their defaults. */
    record Inputs(int queued, int processors, int minCapacity, boolean prefersWaiting, long now) {}

    /** The limit is lifted only after this long without a waiter, since an overload that just ended often returns. */
    private static final double MIN_QUIET_NANOS = 10e9;

    /** The queue's length during load shedding, as a share of the limit. A call then waits about half its latency. */
    private static final double SHEDDING_QUEUE_SHARE = 0.3;

    /** A queue of up to this multiple of the limit may start all at once. The backend clears it within 3 latencies. */
    private static final double MAX_RELEASE_QUEUE_FACTOR = 2;

    private final LimitedMethods limited = new LimitedMethods();
    private SheddingRule overload = SheddingRule.NONE;
    private ClosedLoopRule closedLoop = ClosedLoopRule.NONE;
    private ExecutorRule executor = ExecutorRule.NONE;
    private ReviewResult.Mode mode = ReviewResult.Mode.OPEN;
    private long reviewedAt;
    private long lastWaitAt;

    /** The latest event of the current review that could explain a change of mode. */
    private @Nullable Decision modeCause;

    /** Runs one review, and adds any change of mode or cut to {@code decisions}. {@code methods} must not be empty. */
    ReviewResult review(List<MethodState> methods, Inputs inputs, List<Decision> decisions) {
        long now = inputs.now();
        modeCause = null;
        methods.forEach(method -> reviewMethod(method, inputs));
        // If the queue has no room, calls are refused between reviews and never seen queued, so losses count as waits.
        if (inputs.queued() > 0 || limited.methods.stream().anyMatch(method -> method.latest.lost() > 0)) {
            lastWaitAt = now;
        } else if (now - lastWaitAt > Math.max(MIN_QUIET_NANOS, limited.minPeriodNanos())) {
            List.copyOf(limited.methods).forEach(method -> release(method, "no call has to wait", now));
        }
        // Unlimited methods count too: they may share the backend, and so its queue.
        double minBudget =
                methods.stream().mapToDouble(method -> method.minBudget).min().orElseThrow();
        String cut = limited.review(overload, closedLoop.mayShed(now), lastWaitAt, minBudget, inputs);

        // Without a limit, calls can still wait for the capacity or the executor.
        List<MethodState> affected = limited.methods.isEmpty() ? methods : limited.methods;
        MethodState subject = affected.get(0);
        SheddingRule.Load load = read(affected, inputs.queued(), now - reviewedAt);
        reviewedAt = now;
        reviewShedding(load, subject, now);
        markBelowFairShare(affected);

        ReviewResult.Mode before = mode;
        mode = mode(load);
        if (mode != before) {
            decisions.add(modeCause == null ? Decision.stall(subject, load) : modeCause);
        }
        if (cut != null) {
            decisions.add(new Decision(subject, true, cut));
        }
        return result(load, inputs);
    }

    private void reviewMethod(MethodState method, Inputs inputs) {
        StatsWindow window = method.read(inputs.now());
        if (method.limited && method.isIdle()) {
            release(method, "it has no calls", inputs.now());
        } else if (method.hasJustRecovered() && method.stats.hasUsualArrivalRate()) {
            release(method, "its calls are answered again", inputs.now());
        } else if (window != null && method.limited && method.limitDoesHarm(window)) {
            release(method, "many of its calls pass those that are stuck", inputs.now());
        } else if (window != null && method.limited) {
            // Lifting the limit starts the method's whole queue at once, and a long queue could recreate the backlog.
            boolean shortQueue = inputs.queued()
                    <= MAX_RELEASE_QUEUE_FACTOR * limited.state().limit();
            boolean limitHurts = limited.methods.size() > 1 || (overload.losing() && shortQueue);
            if (limitHurts && limited.state().trustsBaselines() && BacklogRule.isDoingWell(method.stats, window)) {
                release(method, "its calls are as quick as usual", inputs.now());
            }
        } else if (window != null) {
            boolean othersLimited = !limited.methods.isEmpty();
            String cause = BacklogRule.whyToLimit(
                    method.stats, window, method.backloggedWindow, method.stalled, othersLimited);
            if (cause == null) {
                method.recordUnlimited(window, othersLimited);
            } else {
                modeCause = Decision.limited(method, cause, window);
                method.limit();
                limited.add(method, window, inputs.now());
                lastWaitAt = inputs.now();
            }
        }
    }

    private void release(MethodState method, String cause, long now) {
        limited.remove(method, now);
        method.release();
        modeCause = Decision.released(method, cause);
    }

    private SheddingRule.Load read(List<MethodState> methods, int queued, long nanos) {
        CallCounts calls = methods.stream().map(method -> method.latest).reduce(CallCounts.ZERO, CallCounts::plus);
        double arrivalRate = Math.max(Double.MIN_NORMAL, sum(methods, method -> method.stats.arrivalRate()));
        double budget = sum(methods, method -> method.stats.arrivalRate() * method.budget) / arrivalRate;
        double throughput = Math.max(Double.MIN_NORMAL, sum(methods, method -> method.stats.throughput()));
        boolean open = limited.methods.isEmpty();
        boolean stalled = !open && methods.stream().allMatch(method -> method.stalled);
        return new SheddingRule.Load(
                nanos,
                calls,
                // The budget is zero until a window has had calls, which must not look like a short deadline.
                budget > 0 ? budget : AdaptiveLimit.DEFAULT_BUDGET_NANOS,
                arrivalRate,
                throughput,
                busyWorkers(methods) * limited.state().slowdown() / throughput,
                sum(methods, method -> method.stats.throughput() * method.stats.latency()),
                open && queued == 0 ? 0 : queued + (int) sum(methods, MethodState::inFlight),
                calls.arrived() == 0 ? overload.executorWait() : (double) calls.executorWait() / calls.arrived(),
                stalled && methods.stream().allMatch(method -> method.stats.hasUsualArrivalRate()),
                stalled);
    }

    private void reviewShedding(SheddingRule.Load load, MethodState subject, long now) {
        boolean wasShedding = overload.isShedding();
        closedLoop = closedLoop.next(load, overload, limited.saturatesCpu(), now);
        boolean mayShed = closedLoop.mayShed(now);
        overload = wasShedding && !mayShed ? SheddingRule.NONE : overload.next(load, mayShed);
        executor = executor.next(load, overload);
        if (overload.isShedding() != wasShedding) {
            modeCause =
                    mayShed ? Decision.shedding(subject, !wasShedding, load) : Decision.closedLoop(subject, closedLoop);
        }
    }

    /** Max-min fairness: marks each method that needs less than an equal share of what the lighter ones leave. */
    private static void markBelowFairShare(List<MethodState> methods) {
        List<MethodState> lightestFirst = new ArrayList<>(methods);
        lightestFirst.sort(Comparator.comparingDouble(method -> method.stats.offeredLoad()));
        double spareWorkers = busyWorkers(methods);
        int sharing = methods.size();
        for (MethodState method : lightestFirst) {
            method.belowFairShare = sharing > 1 && method.stats.offeredLoad() < spareWorkers / sharing;
            if (method.belowFairShare) {
                spareWorkers -= method.stats.offeredLoad();
                sharing--;
            }
        }
    }

    private ReviewResult.Mode mode(SheddingRule.Load load) {
        if (load.stalled()) {
            return ReviewResult.Mode.STALLED;
        }
        if (overload.isShedding()) {
            return ReviewResult.Mode.SHEDDING;
        }
        return limited.methods.isEmpty() ? ReviewResult.Mode.OPEN : ReviewResult.Mode.QUEUEING;
    }

    private ReviewResult result(SheddingRule.Load load, Inputs inputs) {
        LimitRule.State state = limited.state();
        int limit = limited.roundedLimit(inputs);
        int inFlight = load.backlog() - inputs.queued();
        // A search lowers the limit only briefly, so the queue's length does not follow it.
        double usualLimit = limited.methods.isEmpty() ? inFlight : Math.max(limit, LimitRule.GAIN * state.workers());
        double maxQueued = Math.max(
                Math.max(1, SHEDDING_QUEUE_SHARE * usualLimit),
                overload.allowedShare() * load.budget() * load.throughput());
        Waiters.Order order = overload.losing() ? Waiters.Order.FAIREST : Waiters.Order.OLDEST;
        AdmissionLimits limits = new AdmissionLimits(
                limited.weights(),
                limit,
                overload.isShedding() ? (int) Math.ceil(maxQueued) : Integer.MAX_VALUE,
                inputs.prefersWaiting() && (load.stalled() || load.predictedLatency() < load.budget()),
                load.stalled() ? Waiters.Order.NEWEST : order);
        // When a waiter starts, no more calls are ahead of it in the backend than the limit allows.
        double ahead = inFlight * Math.min(1, limit / Math.max(1, limits.weightedInFlight()));
        double backendWait = load.stalled() ? 0 : Math.max(0, ahead / load.throughput() - load.serviceTime());
        return new ReviewResult(
                mode,
                limits,
                limited.round(),
                overload.losing(),
                state.slowdown(),
                backendWait,
                executor.maxWait(),
                closedLoop.testUntil());
    }

    /** Estimates the backend workers that these methods keep busy, by Little's law: throughput × baseline. */
    private static double busyWorkers(List<MethodState> methods) {
        return sum(methods, method -> method.stats.throughput() * method.stats.baseline());
    }
}
