package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.internal.time.Environment;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/**
 * Decides which calls an open adaptive breaker lets through as probes. It lasts from the opening to the closing, however
 * often a probe fails in between, so a probe's success counts whenever it comes.
 *
 * <p>Times are in nanoseconds. The gate's lock guards every method that does not say otherwise.
 */
final class Outage {
    /** A probe in flight. Two that start at one instant are still two. */
    static final class Probe {
        private final long since;
        private final boolean stream;

        private Probe(long since, boolean stream) {
            this.since = since;
            this.stream = stream;
        }
    }

    /** Ten probes a second burden no backend. It is also more than a quick failure varies by. */
    private static final long SHORTEST_PAUSE = TimeUnit.MILLISECONDS.toNanos(100);

    /** The pause grows by this part of the outage's age. So the breaker lengthens an outage by half a percent on average. */
    private static final int AGE_PER_PAUSE = 100;

    /** Each pause is cut by up to this share at random, so that clients do not probe in step. */
    private static final double JITTER = 0.25;

    private final Environment time;
    private final long since;

    /** The oldest first. */
    private final Set<Probe> inFlight = new LinkedHashSet<>();

    private volatile long nextProbe;
    private long admitsAllUntil;
    private long slowestFailure;
    private double failures;

    /** It starts from the failures that have opened the breaker. */
    Outage(Environment time, long longestPause, double failures, long slowestFailure) {
        this.time = time;
        this.failures = failures;
        this.slowestFailure = slowestFailure;
        since = time.now();
        admitsAllUntil = since;
        nextProbe = since + pause(since, longestPause);
    }

    /** Whether the next call may be a probe. Needs no lock. */
    boolean isProbeDue() {
        return time.now() >= nextProbe;
    }

    /**
     * Starts a probe that is due. After a time without calls, as between two batches, the failures say nothing of the
     * present. Then every call is a probe, for one pause or until one of them fails.
     */
    Probe startProbe(boolean stream, long longestPause) {
        long now = time.now();
        long pause = pause(now, longestPause);
        if (now - nextProbe > longestPause) {
            admitsAllUntil = now + pause;
        }
        nextProbe = now < admitsAllUntil ? now : now + pause;
        Probe probe = new Probe(now, stream);
        inFlight.add(probe);
        return probe;
    }

    void failed(Probe probe, long longestPause) {
        long now = time.now();
        inFlight.remove(probe);
        failures++;
        slowestFailure = Math.max(slowestFailure, now - probe.since);
        if (probe.since < admitsAllUntil && nextProbe < admitsAllUntil) {
            admitsAllUntil = now;
            nextProbe = now + pause(now, longestPause);
        }
    }

    /** A probe has ended that says nothing of the backend. Unless others are still out, the next need not wait. */
    void passedOver(Probe probe) {
        inFlight.remove(probe);
        if (inFlight.isEmpty()) {
            nextProbe = Math.min(nextProbe, time.now());
        }
    }

    /**
     * Whether a probe looks like a success before it has ended, so that the calls meanwhile need not be lost. A stream
     * does when it has stayed open for {@code quietStream}. A unary call does when it has far outlasted the failures, but
     * not the time that a success takes: beyond that it may as well hang.
     */
    boolean isProbeBeingServed(long slowestSuccess, long quietStream) {
        long now = time.now();
        long beyondFailures = Math.max(2 * slowestFailure, SHORTEST_PAUSE);
        for (Probe probe : inFlight) {
            long age = now - probe.since;
            if (probe.stream ? age > quietStream : age > beyondFailures && age <= slowestSuccess) {
                return true;
            }
        }
        return false;
    }

    double failures() {
        return failures;
    }

    private long pause(long now, long longest) {
        long grown = Math.min(SHORTEST_PAUSE + (now - since) / AGE_PER_PAUSE, longest);
        return (long) (grown * (1 - JITTER * time.random()));
    }
}
