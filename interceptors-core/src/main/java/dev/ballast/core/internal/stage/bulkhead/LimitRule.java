package dev.ballast.core.internal.stage.bulkhead;

import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Finds how many calls the backend can work on at once. As in TCP BBR, the limit is a gain times the bandwidth-delay
 * product, and the delay without a queue is measured by draining the queue:
 *
 * <pre>
 * stretch    = latency / baseline
 * throughput = calls in flight / stretch     (Little's law, in calls per baseline)
 * workers    = throughput × slowdown
 * limit      = GAIN × workers
 * </pre>
 *
 * <p>{@code slowdown} is the stretch that remains without a queue: 1 unless the work itself has changed. Only an
 * experiment can tell it from a queue, so the limit never simply falls. A search halves it, round by round, until the
 * queue is gone or the throughput falls. The stretch at that point is the slowdown, and the formula gives the limit.
 *
 * <p>While calls use up the processors, more calls could only take time from the transport, and rounds are too noisy to
 * judge. The limit then never rises, and a search goes on until the processors have time to spare or it reaches the
 * least limit.
 */
final class LimitRule {
    /** Calls in flight for each worker: enough to keep the workers busy through noise, and few enough for contention. */
    static final double GAIN = 1.5;

    /** A stretch within this factor of the slowdown shows workers to spare, so the limit rises. */
    private static final double NO_QUEUE = 1.2;

    /** A stretch beyond this factor starts a search. The limit rests between the two, so noise does not move it. */
    private static final double LONG_QUEUE = 2.5;

    /** Halving the limit leaves either all of the throughput or half. This is the geometric mean of the two. */
    private static final double THROUGHPUT_HELD = Math.sqrt(0.5);

    /** Calls that take up to this share of their budget have time to wait out a search that goes too low. */
    private static final double AFFORDABLE = 0.1;

    /** Calls that take more than this share are at risk, since a budget must also cover their spread. */
    private static final double AT_RISK = 0.5;

    /**
     * All counts are of weighted calls.
     *
     * @param workers the calls that the backend is known to work on at once
     * @param throughputBefore during a search, the throughput of its earlier rounds; else zero
     */
    record State(double limit, double slowdown, double workers, double throughputBefore) {
        static final State NONE = new State(0, 1, 0, 0);

        boolean isSearching() {
            return throughputBefore > 0;
        }

        /** False during a search, which makes all calls quick, and once one has shown that the baselines hold a queue. */
        boolean trustsBaselines() {
            return !isSearching() && slowdown * NO_QUEUE >= 1;
        }

        State withLimit(double other) {
            return new State(other, slowdown, workers, throughputBefore);
        }

        /** The same state, counted in calls of another weight. */
        State times(double factor) {
            return new State(limit * factor, slowdown, workers * factor, throughputBefore * factor);
        }

        State plus(State other) {
            return new State(limit + other.limit, slowdown, workers + other.workers, throughputBefore);
        }

        private State atRest(double newLimit, double newWorkers) {
            return new State(newLimit, slowdown, newWorkers, 0);
        }
    }

    /**
     * The calls of one {@link Round}.
     *
     * @param inFlight the calls that ran when one of them started
     * @param stretch the time that they took, over the baselines of those that were answered; infinite if none was
     * @param leastStretch the stretch at the lowest baselines ever seen in health; zero if there are none
     * @param shareOfBudget the share of its budget that a call took
     */
    record Measurement(double inFlight, double stretch, double leastStretch, double shareOfBudget) {
        double throughput() {
            return inFlight / stretch;
        }

        /** Whether a queue may remain that a lower limit could drain. */
        boolean mayQueue(int minLimit) {
            return stretch > MethodStats.SLOW * leastStretch && Math.round(inFlight) > minLimit;
        }
    }

    /**
     * What else is true of the pool.
     *
     * @param waiting whether calls have waited for a permit; if none has, a lower limit gains nothing
     * @param checkDue whether it is time to measure the slowdown anew, even if the latency looks right
     * @param lasting whether the overload has lasted so long that the queue is about to be shortened
     * @param cpuSaturated whether the calls use up the processors
     * @param minLimit the limit below which no search goes
     */
    record Circumstances(boolean waiting, boolean checkDue, boolean lasting, boolean cpuSaturated, int minLimit) {}

    /** {@code reason} says why the limit has been cut, if it has. */
    record Decision(State state, @Nullable String reason) {}

    private LimitRule() {}

    /** The part of the limit that a method brings when it comes under it, in its own calls. */
    static State initial(MethodStats method, Window window) {
        double safeTime = AT_RISK * window.budget();
        double answers = window.calls().answered() / window.nanos();
        double workers = Math.max(answers, method.usualDemand()) * Math.min(method.baseline(), safeTime);
        double limit = Math.min(window.running(), Math.max(2 * workers, answers * safeTime));
        if (window.cpuSaturated()) {
            // No round could speak against the first halving.
            limit = Math.min(limit, window.running() / 2.0);
        } else if (method.isSurge(window)) {
            // The load has changed and not the work, so the first halving needs no round.
            limit = Math.min(limit, Math.max(GAIN * workers, window.running() / 2.0));
        }
        return new State(limit, 1, workers, 0);
    }

    /** The state after a round. */
    static Decision next(State state, Measurement seen, Circumstances pool) {
        if (pool.cpuSaturated()) {
            return onBusyProcessors(state, seen, pool);
        }
        if (Double.isInfinite(seen.stretch())) {
            State drained = state.atRest(Math.min(state.limit(), 2 * state.workers()), state.workers());
            return new Decision(drained, "no call was answered in time");
        }
        // Probes of a silent backend start beyond the limit, so a lower limit would not change them.
        boolean binds = pool.waiting() && seen.inFlight() <= state.limit() + 1;
        if (state.isSearching()) {
            return binds
                    ? search(state, seen, pool)
                    : new Decision(
                            state.atRest(Math.max(state.limit(), GAIN * state.workers()), state.workers()), null);
        }
        boolean worthIt = seen.shareOfBudget() < AFFORDABLE || seen.shareOfBudget() > AT_RISK || pool.lasting();
        if (binds && wantsSearch(state, seen, pool) && worthIt && seen.mayQueue(pool.minLimit())) {
            return cut(state, seen);
        }
        double workers = seen.throughput() * state.slowdown();
        boolean hasRoom = seen.stretch() < NO_QUEUE * state.slowdown() || Math.round(seen.inFlight()) == 1;
        // Calls that have become much quicker say little of how many more would fit.
        double raised = hasRoom ? GAIN * Math.min(workers, 2 * seen.inFlight()) : 0;
        return new Decision(state.atRest(Math.max(state.limit(), raised), Math.min(workers, seen.inFlight())), null);
    }

    private static boolean wantsSearch(State state, Measurement seen, Circumstances pool) {
        return pool.checkDue() || seen.stretch() > LONG_QUEUE * state.slowdown();
    }

    private static Decision onBusyProcessors(State state, Measurement seen, Circumstances pool) {
        if (state.limit() <= pool.minLimit()) {
            double slowdown = Double.isFinite(seen.stretch()) ? seen.stretch() : state.slowdown();
            return new Decision(new State(state.limit(), slowdown, seen.inFlight(), 0), null);
        }
        if (state.isSearching() || wantsSearch(state, seen, pool)) {
            double half = Math.max(pool.minLimit(), state.limit() / 2);
            double before = Math.max(Double.MIN_NORMAL, seen.throughput());
            String reason =
                    String.format(Locale.ROOT, "%.0f calls in flight still use up the processors", seen.inFlight());
            return new Decision(new State(half, state.slowdown(), half, before), reason);
        }
        return new Decision(state, null);
    }

    private static Decision search(State state, Measurement seen, Circumstances pool) {
        boolean held = seen.throughput() >= THROUGHPUT_HELD * state.throughputBefore();
        if (held && seen.mayQueue(pool.minLimit())) {
            return cut(state, seen);
        }
        double slowdown = seen.stretch();
        if (held && Math.round(seen.inFlight()) > 1 && seen.leastStretch() > 0) {
            // What is left of the stretch may be a short queue or slower work, so each gets half the blame.
            slowdown = Math.sqrt(seen.stretch() * seen.leastStretch());
        }
        slowdown = Math.max(slowdown, seen.leastStretch());
        double workers = held
                ? Math.min(seen.inFlight(), seen.throughput() * slowdown)
                : Math.max(seen.inFlight(), state.throughputBefore() * slowdown);
        // Where the throughput has held, these calls in flight are known to be enough.
        double limit = Math.min(GAIN * workers, held ? NO_QUEUE * seen.inFlight() : Double.MAX_VALUE);
        return new Decision(new State(Math.ceil(limit), slowdown, workers, 0), null);
    }

    private static Decision cut(State state, Measurement seen) {
        // It stays above the workers that the lowest baseline implies, so a search costs nothing if that still holds.
        double aboveWorkers = NO_QUEUE * seen.throughput() * seen.leastStretch();
        double limit = Math.min(Math.max(seen.inFlight() / 2, aboveWorkers), Math.round(seen.inFlight()) - 1.0);
        double workers = Math.min(limit, Math.max(state.workers(), seen.throughput()));
        double before = Math.max(seen.throughput(), (seen.throughput() + state.throughputBefore()) / 2);
        String reason = String.format(
                Locale.ROOT,
                "calls may be queueing in the backend: with %.0f in flight, each takes %.1f times its usual time",
                seen.inFlight(),
                seen.stretch());
        return new Decision(new State(limit, state.slowdown(), workers, before), reason);
    }
}
