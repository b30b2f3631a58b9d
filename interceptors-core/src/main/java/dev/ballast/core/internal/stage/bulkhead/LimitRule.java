package dev.ballast.core.internal.stage.bulkhead;

import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Finds the concurrency limit. As in TCP BBR, the limit is a gain times the bandwidth-delay product, and the delay
 * without a queue is measured by draining the queue:
 *
 * <pre>
 * latencyRatio = latency / baseline
 * throughput   = inFlight / latencyRatio     (Little's law, in calls per baseline)
 * workers      = throughput × slowdown       (the bandwidth-delay product)
 * limit        = GAIN × workers
 * </pre>
 *
 * <p>{@code slowdown} is the latency ratio that remains without a queue: 1 unless the work itself has changed. Only an
 * experiment can tell slower work from queueing, so the limit falls by a <i>search</i>, which halves it each round
 * until the queue is gone or the throughput drops. The latency ratio at that point gives the slowdown.
 *
 * <p>While the CPU is saturated, more calls would only starve the transport, and rounds are too noisy to compare. The
 * limit then never rises, and a search continues until the CPU has time to spare or the limit is at its minimum.
 */
final class LimitRule {
    /** Calls in flight per worker: enough to keep workers busy despite noise, and few enough to limit contention. */
    static final double GAIN = 1.5;

    /** A latency ratio below this multiple of the slowdown shows idle workers, so the limit rises. */
    private static final double NO_QUEUE_FACTOR = 1.2;

    /** A latency ratio above this multiple starts a search. The gap between the two factors absorbs noise. */
    private static final double LONG_QUEUE_FACTOR = 2.5;

    /** Halving the limit leaves either all of the throughput or half of it. This threshold is their geometric mean. */
    private static final double MIN_THROUGHPUT_SHARE = Math.sqrt(0.5);

    /** Calls that take less than this share of their budget have time to wait out a search that cuts too far. */
    private static final double SAFE_BUDGET_SHARE = 0.1;

    /** Calls that average more than this share of their budget are at risk, since their latencies vary. */
    private static final double RISKY_BUDGET_SHARE = 0.5;

    /**
     * The limit and the estimates behind it, in weighted calls.
     *
     * @param workers the number of calls that the backend is known to work on at once
     * @param searchThroughput during a search, the throughput of its earlier rounds; otherwise zero
     */
    record State(double limit, double slowdown, double workers, double searchThroughput) {
        static final State NONE = new State(0, 1, 0, 0);

        boolean isSearching() {
            return searchThroughput > 0;
        }

        /** False during a search, which makes all calls fast, or if one showed that the baselines include queueing. */
        boolean trustsBaselines() {
            return !isSearching() && slowdown * NO_QUEUE_FACTOR >= 1;
        }

        State withLimit(double other) {
            return new State(other, slowdown, workers, searchThroughput);
        }

        /** Converts to a new unit of weight. */
        State scaledBy(double factor) {
            return new State(limit * factor, slowdown, workers * factor, searchThroughput * factor);
        }

        State plus(State other) {
            return new State(limit + other.limit, slowdown, workers + other.workers, searchThroughput);
        }

        private State steady(double newLimit, double newWorkers) {
            return new State(newLimit, slowdown, newWorkers, 0);
        }
    }

    /**
     * The result of one {@link SamplingRound}.
     *
     * @param inFlight the mean number of weighted calls in flight when a sampled call started
     * @param latencyRatio the calls' total time over the total baseline of the answered ones; infinite if none was
     * @param minLatencyRatio the ratio if each call took its method's lowest healthy baseline; zero if that is unknown
     * @param shareOfBudget the mean latency over the budget
     */
    record Measurement(double inFlight, double latencyRatio, double minLatencyRatio, double shareOfBudget) {
        double throughput() {
            return inFlight / latencyRatio;
        }

        /** True if the backend may still have a queue that a lower limit could drain. */
        boolean mayQueue(int minLimit) {
            return latencyRatio > MethodStats.SLOW_FACTOR * minLatencyRatio && Math.round(inFlight) > minLimit;
        }
    }

    /**
     * The rule's other inputs.
     *
     * @param hadWaiters whether calls waited for a permit during the round; if none did, a lower limit gains nothing
     * @param checkDue whether it is time to measure the slowdown again, even if the latency looks normal
     */
    record Conditions(boolean hadWaiters, boolean checkDue, boolean sheddingSoon, boolean cpuSaturated, int minLimit) {}

    /** The new state, and the reason if the limit was cut. */
    record Result(State state, @Nullable String reason) {}

    private LimitRule() {}

    /** Returns what a newly limited method adds to the shared limit, in unweighted calls. */
    static State initial(MethodStats method, StatsWindow window) {
        double safeTime = RISKY_BUDGET_SHARE * window.budget();
        double answerRate = window.calls().answered() / window.nanos();
        double workers = Math.max(answerRate, method.usualArrivalRate()) * Math.min(method.baseline(), safeTime);
        double limit = Math.min(window.inFlight(), Math.max(2 * workers, answerRate * safeTime));
        if (window.cpuSaturated()) {
            // Halve at once, since on a saturated CPU no round's result would prevent it.
            limit = Math.min(limit, window.inFlight() / 2.0);
        } else if (method.isSurge(window)) {
            // In a surge the load has changed and the work has not, so halve without waiting for a round.
            limit = Math.min(limit, Math.max(GAIN * workers, window.inFlight() / 2.0));
        }
        return new State(limit, 1, workers, 0);
    }

    static Result next(State state, Measurement round, Conditions conditions) {
        if (conditions.cpuSaturated()) {
            return nextOnSaturatedCpu(state, round, conditions);
        }
        if (Double.isInfinite(round.latencyRatio())) {
            State drained = state.steady(Math.min(state.limit(), 2 * state.workers()), state.workers());
            return new Result(drained, "no call was answered in time");
        }
        // Probes of a stalled backend start above the limit, so a lower limit would not affect them.
        boolean isBinding = conditions.hadWaiters() && round.inFlight() <= state.limit() + 1;
        if (state.isSearching()) {
            return isBinding
                    ? search(state, round, conditions)
                    : new Result(state.steady(Math.max(state.limit(), GAIN * state.workers()), state.workers()), null);
        }
        boolean worthIt = round.shareOfBudget() < SAFE_BUDGET_SHARE
                || round.shareOfBudget() > RISKY_BUDGET_SHARE
                || conditions.sheddingSoon();
        if (isBinding && wantsSearch(state, round, conditions) && worthIt && round.mayQueue(conditions.minLimit())) {
            return cut(state, round);
        }
        double workers = round.throughput() * state.slowdown();
        boolean hasSpareWorkers =
                round.latencyRatio() < NO_QUEUE_FACTOR * state.slowdown() || Math.round(round.inFlight()) == 1;
        // Calls that have become much faster would overstate the capacity, so the estimate is capped.
        double raised = hasSpareWorkers ? GAIN * Math.min(workers, 2 * round.inFlight()) : 0;
        return new Result(state.steady(Math.max(state.limit(), raised), Math.min(workers, round.inFlight())), null);
    }

    private static boolean wantsSearch(State state, Measurement round, Conditions conditions) {
        return conditions.checkDue() || round.latencyRatio() > LONG_QUEUE_FACTOR * state.slowdown();
    }

    private static Result nextOnSaturatedCpu(State state, Measurement round, Conditions conditions) {
        if (state.limit() <= conditions.minLimit()) {
            double slowdown = Double.isFinite(round.latencyRatio()) ? round.latencyRatio() : state.slowdown();
            return new Result(new State(state.limit(), slowdown, round.inFlight(), 0), null);
        }
        if (state.isSearching() || wantsSearch(state, round, conditions)) {
            double half = Math.max(conditions.minLimit(), state.limit() / 2);
            double throughput = Math.max(Double.MIN_NORMAL, round.throughput());
            String reason =
                    String.format(Locale.ROOT, "%.0f calls in flight still use up the processors", round.inFlight());
            return new Result(new State(half, state.slowdown(), half, throughput), reason);
        }
        return new Result(state, null);
    }

    private static Result search(State state, Measurement round, Conditions conditions) {
        boolean throughputHeld = round.throughput() >= MIN_THROUGHPUT_SHARE * state.searchThroughput();
        if (throughputHeld && round.mayQueue(conditions.minLimit())) {
            return cut(state, round);
        }
        double slowdown = round.latencyRatio();
        if (throughputHeld && Math.round(round.inFlight()) > 1 && round.minLatencyRatio() > 0) {
            // The remaining ratio may come from a short queue or from slower work, so take the geometric mean.
            slowdown = Math.sqrt(round.latencyRatio() * round.minLatencyRatio());
        }
        slowdown = Math.max(slowdown, round.minLatencyRatio());
        double workers = throughputHeld
                ? Math.min(round.inFlight(), round.throughput() * slowdown)
                : Math.max(round.inFlight(), state.searchThroughput() * slowdown);
        // If the throughput held, this round's concurrency is known to be enough.
        double limit = Math.min(GAIN * workers, throughputHeld ? NO_QUEUE_FACTOR * round.inFlight() : Double.MAX_VALUE);
        return new Result(new State(Math.ceil(limit), slowdown, workers, 0), null);
    }

    private static Result cut(State state, Measurement round) {
        // Stay above the workers that the lowest baseline implies, so a search costs nothing if that is still valid.
        double aboveWorkers = NO_QUEUE_FACTOR * round.throughput() * round.minLatencyRatio();
        double limit = Math.min(Math.max(round.inFlight() / 2, aboveWorkers), Math.round(round.inFlight()) - 1.0);
        double workers = Math.min(limit, Math.max(state.workers(), round.throughput()));
        double throughput = Math.max(round.throughput(), (round.throughput() + state.searchThroughput()) / 2);
        String reason = String.format(
                Locale.ROOT,
                "calls may be queueing in the backend: with %.0f in flight, each takes %.1f times its usual time",
                round.inFlight(),
                round.latencyRatio());
        return new Result(new State(limit, state.slowdown(), workers, throughput), reason);
    }
}
