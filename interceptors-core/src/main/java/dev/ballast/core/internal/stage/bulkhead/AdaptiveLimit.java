package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Connects a pool's calls to its {@link Controller}. It has no thread of its own: an arriving call runs the review when
 * one is due, and a timer does so while calls are queued. No call ever waits for a review.
 */
final class AdaptiveLimit {
    /** Short compared with any deadline, and long compared with the time that a review takes. */
    static final long REVIEW_INTERVAL_NANOS = 50_000_000;

    /** The budget of a call that has no deadline or timeout. It equals the default timeout. */
    static final double DEFAULT_BUDGET_NANOS = 30e9;

    /** Small, so that one caller with a short deadline hardly moves its method's budget. */
    private static final double BUDGET_EWMA_WEIGHT = 0.1;

    private static final int DEFAULT_QUEUE_SIZE =
            BulkheadOptions.builder().adaptive(true).build().queueSize();

    final DecisionLog decisionLog;

    private final PermitPool pool;
    private final Environment time;
    private final List<MethodState> methods = new CopyOnWriteArrayList<>();
    private final AtomicBoolean reviewScheduled = new AtomicBoolean();
    private final AtomicInteger heldRefusals = new AtomicInteger();
    private volatile BulkheadOptions options;
    private volatile ReviewResult lastReview = ReviewResult.open();
    private volatile long nextReviewAt;

    /** The rank of the last call that was refused because it waited too long for the server's executor. */
    volatile Rank lastRefused = Rank.DEFAULT;

    /** Held while the two fields below run a review. No callback runs under it. */
    private final ReentrantLock reviewLock = new ReentrantLock();

    private final Controller controller = new Controller();
    private final CpuMonitor cpu;

    AdaptiveLimit(PermitPool pool, BulkheadOptions options, DecisionLog decisionLog, Environment time) {
        this.pool = pool;
        this.options = options;
        this.decisionLog = decisionLog;
        this.time = time;
        this.cpu = new CpuMonitor(time);
    }

    void configure(BulkheadOptions updated) {
        options = updated;
    }

    ReviewResult lastReview() {
        return lastReview;
    }

    /** Finds or creates the state of the method with this label, and sends its events to {@code telemetry}. */
    synchronized MethodState register(String label, Telemetry telemetry) {
        for (MethodState known : methods) {
            if (known.name.equals(label)) {
                known.telemetry = telemetry;
                return known;
            }
        }
        MethodState added = new MethodState(label, telemetry, time.now());
        methods.add(added);
        return added;
    }

    /** Counts an arriving call, samples its budget, and runs a review if one is due. */
    void arrived(MethodState method, Call call, long executorWait, long now) {
        double budget = call.deadline() == Call.NO_DEADLINE
                ? DEFAULT_BUDGET_NANOS
                : Math.max(1, call.deadline() - now + executorWait);
        if (budget < method.minBudget && !isDeadlineTooShort(method, call.deadline(), now - executorWait)) {
            method.minBudget = budget;
        }
        if (now >= method.nextBudgetSampleAt) {
            double known = method.budget;
            if (known == 0) {
                method.budget = budget;
            } else if (!isDeadlineTooShort(method, call.deadline(), now - executorWait)) {
                // Cap a sample at twice the average, except during warm-up, when the average may be a single call's.
                double counted = method.stats.baseline() > 0 ? Math.min(budget, 2 * known) : budget;
                method.budget = known + BUDGET_EWMA_WEIGHT * (counted - known);
            }
            // Written after the budget, so that no other thread counts a call while the budget is still zero.
            method.nextBudgetSampleAt = now + REVIEW_INTERVAL_NANOS;
            reviewIfDue(now);
        }
        method.counters.arrived();
    }

    /** True if the call would time out even on an idle backend, so that it is no evidence of load. */
    private static boolean isDeadlineTooShort(MethodState method, long deadline, long now) {
        return deadline != Call.NO_DEADLINE && deadline - now < method.stats.minBaseline();
    }

    /** True if a call that starts now should measure its handler's CPU time. */
    boolean wantsCpuTime() {
        return cpu.isBusy();
    }

    /** Adds a starting call to the current sampling round. Returns null if the call is not sampled. */
    SamplingRound.@Nullable Sample sample(MethodState method, long deadline, long now) {
        ReviewResult current = lastReview;
        Double weight = current.limits().weights().get(method.counters.permits);
        if (weight == null) {
            return null;
        }
        method.lastStartAt = now;
        double inFlight = current.limits().weightedInFlight();
        // While calls from before a cut are still in flight, a new call's latency does not reflect the lower limit.
        boolean underLimit = inFlight <= current.limits().limit() + 1.0 || method.stalled;
        return underLimit && !isDeadlineTooShort(method, deadline, now)
                ? current.round().add(method.stats, weight, inFlight, now)
                : null;
    }

    /** True if a waiter that was granted a permit has enough time left, or if permits are not scarce. */
    boolean shouldStart(MethodState method, long timeLeft, long waited) {
        ReviewResult current = lastReview;
        boolean scarce = current.isLimited(method) || pool.permits.active() >= pool.permits.capacity();
        return !scarce || pool.adaptive() != this || timeLeft >= current.timeNeeded(method, waited);
    }

    /** Reserves room to hold a refusal back. The request stays in memory, so it counts against the queue's size. */
    boolean tryHoldRefusal() {
        int freePlaces = options.queueSize() - pool.permits.queued();
        return heldRefusals.getAndUpdate(held -> held < freePlaces ? held + 1 : held) < freePlaces;
    }

    void releaseHeldRefusal() {
        heldRefusals.decrementAndGet();
    }

    /** Starts a timer that runs reviews for as long as calls are queued, even if no more arrive. */
    void scheduleReview() {
        if (!reviewScheduled.get() && reviewScheduled.compareAndSet(false, true)) {
            time.schedule(REVIEW_INTERVAL_NANOS, () -> {
                reviewScheduled.set(false);
                reviewIfDue(time.now());
                if (pool.permits.queued() > 0 && pool.adaptive() == this) {
                    scheduleReview();
                }
            });
        }
    }

    private void reviewIfDue(long now) {
        if (now < nextReviewAt || pool.adaptive() != this || !reviewLock.tryLock()) {
            return;
        }
        ReviewResult before;
        ReviewResult after;
        List<Decision> newDecisions = new ArrayList<>(0);
        try {
            if (now < nextReviewAt) {
                return;
            }
            nextReviewAt = now + REVIEW_INTERVAL_NANOS;
            before = lastReview;
            List<MethodState> snapshot = List.copyOf(methods);
            cpu.review(snapshot, pool.permits.active() + pool.permits.queued(), now);
            BulkheadOptions current = options;
            boolean prefersWaiting = current.queueSize() == DEFAULT_QUEUE_SIZE && current.maxWait() == null;
            Controller.Inputs inputs = new Controller.Inputs(
                    pool.permits.queued(), time.processors(), current.minCapacity(), prefersWaiting, now);
            after = controller.review(snapshot, inputs, newDecisions);
            lastReview = after;
        } finally {
            reviewLock.unlock();
        }
        if (!after.limits().equals(before.limits())) {
            pool.applyLimits();
            MethodState subject = newDecisions.isEmpty()
                    ? methods.stream().filter(after::isLimited).findFirst().orElse(methods.get(0))
                    : newDecisions.get(0).method();
            decisionLog.reportLimit(pool.permits.limit(), subject);
        }
        newDecisions.forEach(decision -> decisionLog.report(decision, after.mode(), pool.permits.limit(), now));
    }
}
