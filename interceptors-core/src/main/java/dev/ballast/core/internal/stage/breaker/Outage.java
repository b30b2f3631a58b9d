package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.time.Environment;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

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

        private Probe(long since) {
            this.since = since;
        }
    }

    /** Ten probes a second burden no backend. It is also more than a quick failure varies by. */
    private static final long SHORTEST_PAUSE = TimeUnit.MILLISECONDS.toNanos(100);

    /** The pause grows by this part of the outage's age. So the breaker lengthens an outage by half a percent on average. */
    private static final int AGE_PER_PAUSE = 100;

    /** Each pause is cut by up to this share at random, so that clients do not probe in step. */
    private static final double JITTER = 0.25;

    private final Environment time;
    private final Supplier<CircuitBreakerOptions> options;
    private final long since;

    /** The oldest first. */
    private final Set<Probe> inFlight = new LinkedHashSet<>();

    private volatile long nextProbe;
    private long slowestFailure;

    // While all calls pass after an idle time: until when, and how many of them may still fail.
    private long admitsAllUntil;
    private long failuresLeft;

    /** {@code slowestFailure} is of those that have opened the breaker. */
    Outage(Environment time, Supplier<CircuitBreakerOptions> options, long slowestFailure) {
        this.time = time;
        this.options = options;
        this.slowestFailure = slowestFailure;
        since = time.now();
        admitsAllUntil = since;
        nextProbe = since + pause(since);
    }

    /** Whether the next call may be a probe. Needs no lock. */
    boolean isProbeDue() {
        return time.now() >= nextProbe;
    }

    /**
     * Starts a probe that is due. After an idle time, as between two batches, the failures say little of the present. Then
     * every call is a probe for the longest pause, or until as many have failed as were missed, with none left in flight.
     */
    Probe startProbe() {
        long now = time.now();
        long missed = (now - nextProbe) / longestPause();
        if (missed > 0) {
            admitsAllUntil = now + longestPause();
            failuresLeft = Math.min(missed, options.get().threshold());
        }
        nextProbe = now < admitsAllUntil ? now : now + pause(now);
        Probe probe = new Probe(now);
        inFlight.add(probe);
        return probe;
    }

    void failed(Probe probe) {
        long now = time.now();
        inFlight.remove(probe);
        slowestFailure = Math.max(slowestFailure, now - probe.since);
        if (now < admitsAllUntil && --failuresLeft <= 0 && inFlight.isEmpty()) {
            admitsAllUntil = now;
            nextProbe = now + pause(now);
        }
    }

    /** A probe has ended that says nothing of the backend. Unless others are still out, the next need not wait. */
    void passedOver(Probe probe) {
        inFlight.remove(probe);
        if (inFlight.isEmpty()) {
            nextProbe = Math.min(nextProbe, time.now());
        }
    }

    boolean hasProbeOlderThan(long age) {
        return !inFlight.isEmpty() && time.now() - inFlight.iterator().next().since > age;
    }

    /**
     * Whether a unary probe looks like a success before it has ended, so that the calls meanwhile need not be lost. It has
     * then far outlasted the failures, but not the time that a success takes: beyond that it may as well hang.
     */
    boolean isProbeBeingServed(long slowestSuccess) {
        long beyondFailures = Math.max(2 * slowestFailure, SHORTEST_PAUSE);
        if (slowestSuccess <= beyondFailures) {
            return false;
        }
        long now = time.now();
        for (Probe probe : inFlight) {
            if (now - probe.since <= slowestSuccess) {
                return now - probe.since > beyondFailures;
            }
        }
        return false;
    }

    private long pause(long now) {
        long grown = Math.min(SHORTEST_PAUSE + (now - since) / AGE_PER_PAUSE, longestPause());
        return (long) (grown * (1 - JITTER * time.random()));
    }

    private long longestPause() {
        return options.get().halfOpenAfter().toNanos();
    }
}
