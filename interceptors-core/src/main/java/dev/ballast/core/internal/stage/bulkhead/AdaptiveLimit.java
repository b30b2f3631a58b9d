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
 * one is due, and a timer does while calls wait. No call ever waits for a review.
 */
final class AdaptiveLimit {
    /** Nanoseconds between reviews: short beside any deadline, and long beside the time that a review takes. */
    static final long REVIEW = 50_000_000;

    /** The budget of a call without deadline or timeout, in nanoseconds. It is the default timeout. */
    static final double BUDGET_WITHOUT_DEADLINE = 30e9;

    /** The weight of one call in its method's budget, so that one impatient caller hardly moves it. */
    private static final double BUDGET_WEIGHT = 0.1;

    private static final int DEFAULT_QUEUE_SIZE =
            BulkheadOptions.builder().adaptive(true).build().queueSize();

    final DecisionLog decisions;

    private final Pool pool;
    private final Environment time;
    private final List<MethodWatch> methods = new CopyOnWriteArrayList<>();
    private final AtomicBoolean timerIsSet = new AtomicBoolean();
    private final AtomicInteger heldRefusals = new AtomicInteger();
    private volatile BulkheadOptions options;
    private volatile Verdict verdict = Verdict.open();
    private volatile long nextReview;

    /** The rank of the last call that was refused for its wait in the executor. */
    volatile Rank lastRefused = Rank.PLAIN;

    /** Guards the reviews of the two fields below. No callback runs under it. */
    private final ReentrantLock reviewing = new ReentrantLock();

    private final Controller controller = new Controller();
    private final CpuWatch cpu;

    AdaptiveLimit(Pool pool, BulkheadOptions options, DecisionLog decisions, Environment time) {
        this.pool = pool;
        this.options = options;
        this.decisions = decisions;
        this.time = time;
        this.cpu = new CpuWatch(time);
    }

    /** The next review goes by these options. */
    void configure(BulkheadOptions updated) {
        options = updated;
    }

    Verdict verdict() {
        return verdict;
    }

    /** The one watch for a method's label, which from now on reports to this telemetry. */
    synchronized MethodWatch watch(String label, Telemetry telemetry) {
        for (MethodWatch known : methods) {
            if (known.name.equals(label)) {
                known.telemetry = telemetry;
                return known;
            }
        }
        MethodWatch added = new MethodWatch(label, telemetry, time.now());
        methods.add(added);
        return added;
    }

    /** Counts a call that has come, and has already waited so long for the server's executor. */
    void arrived(MethodWatch method, Call call, long executorWait, long now) {
        double budget = call.deadline() == Call.NO_DEADLINE
                ? BUDGET_WITHOUT_DEADLINE
                : Math.max(1, call.deadline() - now + executorWait);
        if (budget < method.shortestBudget && !isHopeless(method, call.deadline(), now - executorWait)) {
            method.shortestBudget = budget;
        }
        if (now >= method.nextSample) {
            double known = method.budget;
            if (known == 0) {
                method.budget = budget;
            } else if (!isHopeless(method, call.deadline(), now - executorWait)) {
                // A far deadline counts for only twice the budget, but not at first, when that rests on one call.
                double counted = method.stats.baseline() > 0 ? Math.min(budget, 2 * known) : budget;
                method.budget = known + BUDGET_WEIGHT * (counted - known);
            }
            // Only now, so that no call is counted before its method has a budget.
            method.nextSample = now + REVIEW;
            reviewIfDue(now);
        }
        method.meter.offered();
    }

    /** Such a call would run out of time on an idle backend too, so it says nothing of the load. */
    private static boolean isHopeless(MethodWatch method, long deadline, long now) {
        return deadline != Call.NO_DEADLINE && deadline - now < method.stats.lowestBaseline();
    }

    /** Whether a call that starts now should add its handler's CPU time to its method's. */
    boolean wantsCpuTime() {
        return cpu.isBusy();
    }

    /** Takes a call that starts now into the current round, or gives null. */
    Round.@Nullable Sample sample(MethodWatch method, long deadline, long now) {
        Verdict current = verdict;
        Double weight = current.restriction().weights().get(method.meter.holder);
        if (weight == null) {
            return null;
        }
        method.lastStart = now;
        double inFlight = current.restriction().inFlight();
        // While the calls from before a cut are still in flight, a new one says nothing of the lower limit.
        boolean underLimit = inFlight <= current.restriction().limit() + 1.0 || method.silent;
        return underLimit && !isHopeless(method, deadline, now)
                ? current.round().add(method.stats, weight, inFlight, now)
                : null;
    }

    /** Whether a waiter that has got its permit should start. One that takes it from nobody always does. */
    boolean isInTime(MethodWatch method, long left, long waited) {
        Verdict current = verdict;
        boolean scarce = current.limits(method) || pool.permits.active() >= pool.permits.capacity();
        return !scarce || pool.adaptive() != this || left >= current.timeNeeded(method, waited);
    }

    /** A refusal that is held back keeps its request in memory, so it counts against the queue's size. */
    boolean tryHoldRefusal() {
        int room = options.queueSize() - pool.permits.queued();
        return heldRefusals.getAndUpdate(held -> held < room ? held + 1 : held) < room;
    }

    void refusalIsNoLongerHeld() {
        heldRefusals.decrementAndGet();
    }

    /** Keeps the reviews coming while calls wait, even if no more arrive. */
    void callWaits() {
        if (!timerIsSet.get() && timerIsSet.compareAndSet(false, true)) {
            time.schedule(REVIEW, () -> {
                timerIsSet.set(false);
                reviewIfDue(time.now());
                if (pool.permits.queued() > 0 && pool.adaptive() == this) {
                    callWaits();
                }
            });
        }
    }

    private void reviewIfDue(long now) {
        if (now < nextReview || pool.adaptive() != this || !reviewing.tryLock()) {
            return;
        }
        Verdict before;
        Verdict after;
        List<Notice> notices = new ArrayList<>(0);
        try {
            if (now < nextReview) {
                return;
            }
            nextReview = now + REVIEW;
            before = verdict;
            List<MethodWatch> watches = List.copyOf(methods);
            cpu.review(watches, pool.permits.active() + pool.permits.queued(), now);
            BulkheadOptions current = options;
            boolean patient = current.queueSize() == DEFAULT_QUEUE_SIZE && current.maxWait() == null;
            Controller.Inputs inputs = new Controller.Inputs(
                    pool.permits.queued(), time.processors(), current.minCapacity(), patient, now);
            after = controller.review(watches, inputs, notices);
            verdict = after;
        } finally {
            reviewing.unlock();
        }
        if (!after.restriction().equals(before.restriction())) {
            pool.restrict();
            MethodWatch subject = notices.isEmpty()
                    ? methods.stream().filter(after::limits).findFirst().orElse(methods.get(0))
                    : notices.get(0).method();
            decisions.limitIsNow(pool.permits.limit(), subject);
        }
        notices.forEach(notice -> decisions.tell(notice, after.mode(), pool.permits.limit(), now));
    }
}
