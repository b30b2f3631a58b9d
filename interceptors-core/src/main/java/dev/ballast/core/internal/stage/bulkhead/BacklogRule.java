package dev.ballast.core.internal.stage.bulkhead;

import org.jspecify.annotations.Nullable;

/**
 * Decides when a method becomes limited. Until then its calls reach the backend as they would without Ballast.
 *
 * <pre>
 * backlog = drain time &gt; max(100 ms, 1.5 × baseline, min(4 × baseline, budget / 2)), with 8 or more calls in flight
 * </pre>
 *
 * <p>A backlog alone is not enough: a backend that has only become slower has one too, and holding its calls back would
 * lose them. There must also be a sign that more concurrency would not raise the throughput.
 */
final class BacklogRule {
    /** Shorter queues form by chance at any healthy load. */
    static final double MIN_DRAIN_BASELINES = 4;

    /** Long enough that a pause of the JVM or the scheduler does not count as a backlog. */
    static final double MIN_BACKLOG_NANOS = 100e6;

    /** A few slow calls are no evidence of a backlog. */
    static final int MIN_BACKLOG_CALLS = 8;

    /** Fewer answers than this, whether slow or fast, may be chance. */
    static final int MIN_ANSWERS = 3;

    /** A backlog is growing if fewer than this share of the arriving calls end. */
    private static final double GROWING_SHARE = 0.8;

    /** The stricter share that applies without a surge, when a backend that has slowed may be about to catch up. */
    private static final double FALLING_BEHIND_SHARE = 0.6;

    /** A rate that rises by less than this factor counts as unchanged. */
    private static final double MAX_NOISE_FACTOR = 1.15;

    /** A backlog as large as the arrivals in this share of a budget will lose calls, whatever its cause. */
    private static final double CRITICAL_BUDGET_SHARE = 0.75;

    private static final int MIN_FAST_PER_SLOW = 3;

    private BacklogRule() {}

    static boolean hasBacklog(MethodStats method, StatsWindow window) {
        double baseline = method.baseline();
        double maxDrainTime = Math.max(
                MethodStats.SLOW_FACTOR * baseline, Math.min(MIN_DRAIN_BASELINES * baseline, window.budget() / 2));
        return baseline > 0
                && window.sustainedInFlight() >= MIN_BACKLOG_CALLS
                && window.drainTime() > Math.max(MIN_BACKLOG_NANOS, maxDrainTime);
    }

    static boolean isGrowing(StatsWindow window) {
        return window.calls().ended() < GROWING_SHARE * window.calls().arrived();
    }

    /**
     * Returns the reason to limit the method, or null if there is none.
     *
     * @param previous the previous window, if it had a backlog too
     * @param othersLimited whether other methods of the pool, which may share a backend with this one, are limited
     */
    static @Nullable String whyToLimit(
            MethodStats method,
            StatsWindow window,
            @Nullable StatsWindow previous,
            boolean stalled,
            boolean othersLimited) {
        CallCounts calls = window.calls();
        boolean surge = method.isSurge(window) && isGrowing(window);
        boolean manyInFlight = window.inFlight() >= MIN_BACKLOG_CALLS;
        if (othersLimited && surge && manyInFlight && !method.hasUsualArrivalRate()) {
            return "its calls surge while other methods are limited";
        }
        // CPU-bound handlers starve the transport, so the backlog grows unseen in the sockets. All calls slow down
        // together, so we compare with a baseline from a healthy period. Without one, they count as slowed.
        boolean slowed = method.baseline() > 0 && window.latency() > MethodStats.SLOW_FACTOR * method.minBaseline();
        if (manyInFlight && slowed && window.cpuSaturated()) {
            return "its calls use up the processors";
        }
        if (!stalled && calls.slow() < Math.max(MIN_ANSWERS, calls.fast() + 1)) {
            // At most some calls are stuck, as on a hot row or a hung shard. A limit would delay the others too.
            return null;
        }
        boolean backlog = hasBacklog(method, window);
        double callsInBudget = window.budget() * Math.max(method.arrivalRate(), window.throughput());
        // Before the first answer, slow calls cannot be told from a hang until one has run out of time.
        boolean neverAnswered =
                manyInFlight && method.baseline() == 0 && (calls.timedOut() > 0 || window.inFlight() > callsInBudget);
        if ((backlog || neverAnswered) && window.inFlight() > CRITICAL_BUDGET_SHARE * callsInBudget) {
            return stalled ? "none of its calls is answered" : "its calls are about to run out of time";
        }
        if (!backlog) {
            return null;
        }
        if (surge) {
            return "a surge of calls has made a growing backlog";
        }
        if (othersLimited) {
            return "it has a backlog like other methods";
        }
        return previous != null && isBackendSaturated(window, previous)
                ? "its backlog grows and its throughput does not"
                : null;
    }

    private static boolean isBackendSaturated(StatsWindow window, StatsWindow previous) {
        long ended = window.calls().ended();
        // A trend in few answers is unreliable, so they must fall twice as far behind.
        double share = ended < MethodStats.EWMA_CALLS ? FALLING_BEHIND_SHARE / 2 : FALLING_BEHIND_SHARE;
        return ended > MIN_ANSWERS
                && ended < share * window.calls().arrived()
                && window.throughput() <= MAX_NOISE_FACTOR * previous.throughput();
    }

    /** True if a limit cannot help the method, since its arrival rate is normal and most of its calls are fast. */
    static boolean isDoingWell(MethodStats method, StatsWindow window) {
        return !window.cpuSaturated()
                && window.calls().fast() > MIN_FAST_PER_SLOW * window.calls().slow()
                && method.arrivalRate() <= MAX_NOISE_FACTOR * method.usualArrivalRate();
    }
}
