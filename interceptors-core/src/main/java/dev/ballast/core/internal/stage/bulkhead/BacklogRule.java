package dev.ballast.core.internal.stage.bulkhead;

import org.jspecify.annotations.Nullable;

/**
 * Decides when a method comes under the limit. Until then its calls reach the backend as they would without Ballast.
 *
 * <p>A backlog alone is not enough, since a backend that has merely become slower has one too, and holding its calls
 * back would lose them. There must also be a sign that more calls would not raise the throughput.
 */
final class BacklogRule {
    /** A backlog takes this many baselines to drain. Chance makes shorter ones at any healthy load. */
    static final double BACKLOG = 4;

    /** And this many nanoseconds, so that a pause of the JVM or the scheduler is none. */
    static final double NOTICEABLE = 100e6;

    /** And has this many calls, since a few slow ones prove nothing. */
    static final int FEWEST_STANDING = 8;

    /** Fewer answers than this may be chance, whether they are late or prompt. */
    static final int FEWEST_ANSWERS = 3;

    /** A backlog grows if fewer calls end than this share of those that arrive. */
    private static final double GROWING = 0.8;

    /** The stricter share for usual demand, where a backend that has become slower may be about to catch up. */
    private static final double FALLING_BEHIND = 0.6;

    /** A rate that has risen by less than this factor has not changed, but for noise. */
    private static final double FLAT = 1.15;

    /** A backlog that holds the calls of this share of a budget will lose calls, whatever its cause. */
    private static final double NEARLY_TOO_LATE = 0.75;

    private BacklogRule() {}

    static boolean hasBacklog(MethodStats method, Window window) {
        double baseline = method.baseline();
        double tooLong = Math.max(MethodStats.SLOW * baseline, Math.min(BACKLOG * baseline, window.budget() / 2));
        return baseline > 0
                && window.standing() >= FEWEST_STANDING
                && window.drainTime() > Math.max(NOTICEABLE, tooLong);
    }

    static boolean isGrowing(Window window) {
        return window.calls().ended() < GROWING * window.calls().offered();
    }

    /**
     * Why the method must be limited, or null if it need not.
     *
     * @param earlier the window before, if that had a backlog too
     * @param silent whether no call has been answered for long
     * @param othersLimited whether other methods of the pool are limited, and so may share a backend with this one
     */
    static @Nullable String whyToLimit(
            MethodStats method, Window window, @Nullable Window earlier, boolean silent, boolean othersLimited) {
        boolean surge = method.isSurge(window) && isGrowing(window);
        boolean many = window.running() >= FEWEST_STANDING;
        if (othersLimited && surge && many && !method.hasUsualDemand()) {
            return "its calls surge while other methods are limited";
        }
        // Busy handlers starve the transport, so the backlog grows unseen in the sockets. Their calls all slow down
        // together, so only a baseline from a healthy time can show that they have not.
        boolean slowed = method.baseline() > 0 && window.latency() > MethodStats.SLOW * method.lowestBaseline();
        if (many && slowed && window.cpuSaturated()) {
            return "its calls use up the processors";
        }
        if (!silent
                && window.calls().late()
                        < Math.max(FEWEST_ANSWERS, window.calls().prompt() + 1)) {
            // At most some calls are stuck, as behind a hot row or a hung shard. A limit would hold up the others too.
            return null;
        }
        boolean backlog = hasBacklog(method, window);
        double callsInBudget = window.budget() * Math.max(method.demand(), window.throughput());
        // Before the first answer, calls that are merely slow look like a hang until one has run out of time.
        boolean neverAnswered =
                many && method.baseline() == 0 && (window.calls().timedOut() > 0 || window.running() > callsInBudget);
        if ((backlog || neverAnswered) && window.running() > NEARLY_TOO_LATE * callsInBudget) {
            return silent ? "none of its calls is answered" : "its calls are about to run out of time";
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
        return earlier != null && isSaturated(window, earlier) ? "its backlog grows and its throughput does not" : null;
    }

    private static boolean isSaturated(Window window, Window earlier) {
        long ended = window.calls().ended();
        // Few answers say little of a trend, so they must fall behind that much further.
        double share = ended < MethodStats.RECENT_CALLS ? FALLING_BEHIND / 2 : FALLING_BEHIND;
        return ended > FEWEST_ANSWERS
                && ended < share * window.calls().offered()
                && window.throughput() <= FLAT * earlier.throughput();
    }

    /** Whether a limited method has its usual demand and nearly all of its calls are prompt, so a limit cannot help it. */
    static boolean isDoingWell(MethodStats method, Window window) {
        return !window.cpuSaturated()
                && window.calls().prompt() > FEWEST_ANSWERS * window.calls().late()
                && method.demand() <= FLAT * method.usualDemand();
    }
}
