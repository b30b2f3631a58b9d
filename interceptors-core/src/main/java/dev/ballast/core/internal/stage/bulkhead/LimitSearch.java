package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.time.Environment;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Finds how many calls a backend can work on at once. Not thread-safe.
 *
 * <p>Latency alone cannot tell a queue from work that has become slower. A queue shows in that latency follows the
 * concurrency, up and down. So the limit is lowered only once latency has followed it up, and the baselines are measured
 * anew where latency stops following it down.
 */
final class LimitSearch {
    private enum Phase {
        /** No sign of a queue. The limit keeps out of the way. */
        OPEN,
        /** Calls take longer. The limit lets the concurrency double, to see whether latency follows. */
        WATCHING,
        /** The limit has been lowered, and the calls that started under the higher one are ending. */
        SETTLING,
        /** Has latency fallen with the limit? Then it is lowered again. */
        PROBING,
        /** The limit is a little more than the backend's workers. */
        STEADY
    }

    private static final int OPEN_LIMIT = 128;
    private static final double UNSTRETCHED = 1.15;
    private static final double HEADROOM = 1.4;
    private static final double STRETCHED = 1.5;

    /** How far the baselines move in a calm window: so little that a backlog which grows by a hair outruns them. */
    private static final double DRIFT = 0.005;

    /** A busy machine's scheduler alone delays calls by this much. */
    static final double NOTICEABLE = 5e6;

    /** The time that a permit may take to pass from one thread to the next. */
    private static final double HANDOFF = 500e3;

    private static final double SHORTEST_WINDOW = 50e6;
    private static final double SECOND = 1e9;
    private static final int WINDOWS_BETWEEN_PROBES = 20;

    private static final int MOST_SAMPLES = 20_000;

    private final Workload workload;
    private final BusyProcessors processors;
    private int least;
    private int most;
    private Phase phase = Phase.OPEN;
    private volatile int limit;
    private volatile int overload;

    /** The calls from before the concurrency last changed, and the concurrency of the first of them. */
    private @Nullable Window mark;

    private double markConcurrency;

    /** The calls at the highest concurrency of a watch or a probe. */
    private @Nullable Window loaded;

    /** The calls of a probe so far. */
    private @Nullable Window probe;

    /** The limit that the last probe found. */
    private int fitted;

    /** The windows from one probe to the next, and those left of that or of settling. */
    private int rest = WINDOWS_BETWEEN_PROBES;

    private int windowsLeft;
    private long loweredAt = Long.MIN_VALUE / 2;
    private long reachedAt;
    private volatile long busyFor;
    private long descendingSince;

    /** Whether a call has found no permit in this window. */
    private boolean reached;

    private boolean saturated;

    /** Whether this watch has begun anew for other work. Under contention every step would look like that. */
    private boolean excused;

    LimitSearch(int least, int most, Workload workload, Environment time) {
        this.workload = workload;
        processors = new BusyProcessors(time);
        this.least = least;
        this.most = most;
        set(OPEN_LIMIT);
    }

    void bound(int newLeast, int newMost) {
        least = newLeast;
        most = newMost;
        set(phase == Phase.OPEN ? Math.max(limit, OPEN_LIMIT) : limit);
    }

    int limit() {
        return limit;
    }

    /** Counts the times that the limit has been given up. Thread-safe. */
    int overload() {
        return overload;
    }

    /** Whether the calls are waiting for processors. Thread-safe. */
    boolean sharesProcessors() {
        return busyFor > 0;
    }

    boolean isOpen() {
        return phase == Phase.OPEN;
    }

    /** Whether it is known that a higher limit would not help, or is not allowed. */
    boolean isSaturated() {
        return saturated || limit == most;
    }

    /** A call has found no permit. */
    void reached(long now) {
        if (phase != Phase.OPEN && isCalm(now)) {
            open(0);
        }
        reached = true;
        reachedAt = now;
    }

    void widen() {
        set(2.0 * limit);
    }

    /** A window ends when it has so many samples and {@code earliest} has passed, or with any at {@code latest}. */
    record Due(double samples, long earliest, long latest) {
        boolean isMet(int count, long now) {
            return count >= MOST_SAMPLES || now >= (count >= samples ? earliest : latest);
        }
    }

    /** When the window that begins now is complete. */
    Due due(long now) {
        double latency = workload.latency();
        double spread = workload.spread();
        double typical = workload.weightedLatency();
        double shortest = (busyFor > 0 ? 4 : 1) * SHORTEST_WINDOW;
        long brief = now + (long) Math.max(SHORTEST_WINDOW, latency / 4);
        long whole = now + (long) Math.max(shortest, Math.max(latency * Math.min(spread, 3), typical));
        long patience = now + (long) Math.max(2 * SECOND, 30 * latency);
        return switch (phase) {
            case OPEN -> new Due(Math.max(3, 10 * Math.min(spread, 2)), brief, Long.MAX_VALUE);
            case WATCHING -> new Due(Math.max(3, 10 * Math.min(spread, 2)), brief, patience);
            case SETTLING -> new Due(limit, now + (long) typical, patience);
            case PROBING -> new Due(Math.max(Math.max(8, limit), 15 * spread), whole, patience);
            case STEADY -> new Due(Math.max(Math.max(10, limit), 40 * spread), whole, patience);
        };
    }

    /** Takes a complete window. {@code demand} is the calls that run or wait now. */
    void judge(Sample last, long since, long now, int demand, boolean shedding) {
        Window window = new Window(last, since, workload.spread(), this::counts);
        if (window.count() == 0 || (phase == Phase.SETTLING && 2 * window.count() < last.count())) {
            return;
        }
        workload.saw(window);
        if (isDescending() && limit == least && window.answeredShare() < 0.8 && now - descendingSince > 20 * SECOND) {
            // Any backlog would be gone by now, so these calls run out of time by themselves.
            window.resign();
            open(demand);
        } else if (isDrowning(window)) {
            retreat(window, now);
        } else if (isStarving(window, now)) {
            lower(window, now, window.concurrency() / 2);
        } else if (isDescending() && !reached && demand <= limit && !shedding) {
            open(demand);
        } else {
            switch (phase) {
                case OPEN -> whileOpen(window, now, demand);
                case WATCHING -> whileWatching(window, now, demand);
                case SETTLING -> phase = --windowsLeft > 0 ? Phase.SETTLING : Phase.PROBING;
                case PROBING -> whileProbing(window, now);
                case STEADY -> whileSteady(window, now, demand, shedding);
            }
        }
        if (phase != Phase.OPEN) {
            window.bystanders().forEach(method -> method.setApartIn(overload));
        }
        reached = false;
        reachedAt = demand > limit ? now : reachedAt;
    }

    private boolean isDescending() {
        return phase == Phase.SETTLING || phase == Phase.PROBING;
    }

    private boolean counts(Sample sample) {
        // A straggler from a backlog that is gone would outweigh all the rest.
        return sample.start() >= loweredAt
                || (phase != Phase.SETTLING && (phase != Phase.PROBING || sample.runningAtStart() <= 3 * limit));
    }

    /** Whether most calls run out of time, and not while the rest are as quick as ever. Their times then prove nothing. */
    private boolean isDrowning(Window window) {
        if (window.answeredShare() > 0) {
            // Under a limit that has been lowered, such a mix is what the callers send, and the probe will adopt it.
            return !isDescending()
                    && window.answeredShare() < 0.6
                    && window.answersStretch() > STRETCHED
                    && window.concurrency() > 1.5 * least;
        }
        boolean overdue = workload.isKnown() ? window.plainStretch() > UNSTRETCHED : window.latency() > SECOND;
        return overdue && (window.concurrency() > 2 || phase != Phase.OPEN);
    }

    /** Nothing is lost by going too low here, since nothing succeeds. */
    private void retreat(Window window, long now) {
        double running = window.concurrency();
        double workers = running / window.plainStretch();
        lower(
                window,
                now,
                Math.min(
                        running / 2,
                        0.75 * (window.answeredShare() == 0 ? Math.min(Math.sqrt(running), workers) : workers)));
        saturated = true;
        // A backend may go on with calls that have timed out, and the next calls wait behind those.
        windowsLeft = 2;
    }

    /** Busy processors spare a growing concurrency the rest of its proof, and call for a probe now and then. */
    private boolean isStarving(Window window, long now) {
        busyFor = processors.busyFor(now, window.concurrency());
        return switch (phase) {
            case OPEN -> busyFor > 2 * SECOND && now - loweredAt > 60 * SECOND;
            case WATCHING ->
                busyFor > 2 * SECOND
                        || (busyFor > 0
                                && window.concurrency() > 1.3 * markConcurrency
                                && window.plainStretch() > STRETCHED);
            case STEADY -> busyFor > 0 && now - loweredAt > rest * SECOND / 10;
            default -> false;
        };
    }

    private void whileOpen(Window window, long now, int demand) {
        double stretch = Math.min(window.stretch(), window.plainStretch());
        double delayed = 1 - 1 / window.stretch();
        if (stretch > STRETCHED && window.latency() * delayed > NOTICEABLE && window.concurrency() * delayed > 2) {
            reachedAt = now;
            excused = false;
            watch(window, 1.25 * demand);
            return;
        }
        boolean pilingUp = window.stretch() > STRETCHED && window.concurrency() >= 4 && workload.isKnown();
        if (window.answeredShare() > 0 && !pilingUp) {
            // Work that has become much quicker must not leave a baseline that hides a queue.
            workload.learn(window, Math.log(window.stretch()) < -0.4 - 2 * window.error() ? 0.3 : DRIFT);
        }
        open(demand);
    }

    private void whileWatching(Window window, long now, int demand) {
        Window before = Objects.requireNonNull(mark);
        if (Math.max(window.stretch(), window.plainStretch()) < UNSTRETCHED) {
            open(demand);
        } else if (window.concurrency() >= 1.7 * markConcurrency) {
            loaded = loaded == null ? window : loaded.add(window);
            afterRise(new Step(before, loaded), now, demand);
        } else if (reached && limit == most) {
            lower(window, now, window.concurrency() / 2);
        } else if (window.concurrency() < 1.3 * markConcurrency) {
            before.add(window);
            if (before.span() > Math.max(SECOND, 20 * before.latency())) {
                // No queue grows so slowly.
                workload.learn(before, 1);
                open(demand);
            }
        } else if (isCalm(now)) {
            workload.learn(window, 1);
            open(demand);
        }
    }

    private void afterRise(Step step, long now, int demand) {
        Window higher = step.after();
        if (step.isOtherWork() && !excused) {
            excused = true;
            watch(higher, limit);
            return;
        }
        switch (step.rise()) {
            case QUEUE -> lower(higher, now, higher.concurrency() / 2);
            case ROOM -> watch(higher, Math.min(1.5 * demand, 4.0 * limit));
            case UNCLEAR ->
                set(higher.span() > higher.plainLatency() ? Math.max(limit, 1.5 * higher.concurrency() + 1) : limit);
        }
    }

    private void whileProbing(Window latest, long now) {
        Window window = probe == null ? latest : probe.add(latest);
        probe = window;
        Step step = new Step(Objects.requireNonNull(mark), window);
        double surprise = Math.abs(Math.log(window.stretch()));
        // Fewer handlers leave more of busy processors to the transport, so there latency falls by less than the limit.
        boolean relieved = busyFor > 0 && step.latencyFellTo(0.88);
        saturated |= relieved || step.latencyFellTo(0.7);
        if (step.latencyRose()) {
            // The backend still works off calls that have timed out, or is still getting slower.
            mark = window;
            probe = null;
        } else if (limit > least
                && (relieved || (step.latencyFellTo(0.75) && step.throughputHeld() && surprise > 0.25))) {
            lower(window, now, window.concurrency() * Math.max(0.25, Math.min(0.5, 1.5 / window.stretch())));
        } else if (window.error() < Step.PRECISE || window.span() > Math.max(2 * SECOND, 30 * window.latency())) {
            boolean surprised = surprise > 0.1 + 1.5 * window.error();
            rest = surprised || step.throughputHeld()
                    ? WINDOWS_BETWEEN_PROBES / 2
                    : Math.min(2 * rest, 4 * WINDOWS_BETWEEN_PROBES);
            windowsLeft = rest;
            workload.learn(window, surprised ? 1 : 0.5);
            phase = Phase.STEADY;
            set(Math.max(fitting(Objects.requireNonNull(loaded)), fitting(window)));
            fitted = limit;
        }
    }

    private void whileSteady(Window window, long now, int demand, boolean shedding) {
        double stretch = window.stretch();
        // A probe costs throughput, which only a backend that is short of it anyway should pay.
        boolean probeIsDue = shedding && windowsLeft <= 1;
        boolean capacityFell = fitting(window) * Math.exp(2 * window.error()) < 0.65 * window.concurrency();
        if (!reached && demand <= limit) {
            if (isCalm(now)) {
                open(demand);
            }
        } else if (stretch < UNSTRETCHED) {
            if (Math.log(stretch) < -0.3 - 2 * window.error()) {
                workload.learn(window, 1);
                windowsLeft = 2;
            }
            set(Math.max(limit, Math.max(fitting(window), 1.7 * window.concurrency())));
        } else if (probeIsDue || capacityFell) {
            lower(window, now, window.concurrency() * Math.max(0.35, Math.min(0.5, 0.7 / stretch)));
        } else {
            windowsLeft -= shedding ? 1 : 0;
            saturated |= Math.log(stretch) > 2.5 * window.error();
            // Too low a limit costs more than too high a one, so only a probe may go below the last probe's.
            set(Math.max(fitted, (limit + fitting(window)) / 2));
        }
    }

    /** The concurrency over the stretch is the number of calls that the backend really worked on. */
    private double fitting(Window window) {
        double workers = window.concurrency() / Math.max(1, window.stretch());
        double forNoise = 0.5 * Math.min(workload.spread(), 1);
        double forHandoffs = Math.min(HANDOFF / Math.max(1, workload.latency()), 10);
        return workers * (HEADROOM + forNoise + forHandoffs) + 1;
    }

    private void watch(Window window, double room) {
        phase = Phase.WATCHING;
        markConcurrency = window.concurrency();
        mark = window;
        loaded = null;
        set(Math.max(room, 2.3 * window.concurrency() + 2));
    }

    private void lower(Window window, long now, double to) {
        // On busy processors, the higher throughput of an earlier window was taken from the transport.
        loaded = (phase == Phase.PROBING && busyFor == 0) || phase == Phase.SETTLING ? loaded : window;
        descendingSince = isDescending() ? descendingSince : now;
        phase = Phase.SETTLING;
        probe = null;
        mark = window;
        windowsLeft = 1;
        loweredAt = now;
        reachedAt = now;
        set(Math.min(limit - 1, Math.floor(to + 0.5)));
    }

    private void open(int demand) {
        if (phase != Phase.OPEN) {
            int next = overload + 1;
            overload = next;
        }
        phase = Phase.OPEN;
        saturated = false;
        double wanted = Math.max(OPEN_LIMIT, 4.0 * Integer.highestOneBit(demand));
        set(limit >= wanted && limit <= 4 * wanted ? limit : wanted);
    }

    private boolean isCalm(long now) {
        return now - reachedAt > Math.max(10 * SECOND, 20 * workload.latency());
    }

    private void set(double wanted) {
        limit = (int) Math.max(least, Math.min(most, wanted));
    }
}
