package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.internal.stage.breaker.TripRule.Ticket;
import dev.ballast.core.internal.time.Environment;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;

/**
 * Decides which calls an open adaptive breaker lets through as probes. It lasts from the opening to the closing, however
 * often a probe fails in between, so a probe's success counts whenever it comes.
 *
 * <p>Times are in nanoseconds. The gate's lock guards every method that does not say otherwise.
 */
final class Outage {
    /** Ten probes a second burden no backend. It is also more than a quick failure varies by. */
    private static final long SHORTEST_PAUSE = TimeUnit.MILLISECONDS.toNanos(100);

    /** The pause grows by this part of the outage's age. So the breaker lengthens an outage by half a percent on average. */
    private static final int AGE_PER_PAUSE = 100;

    /** Each pause is cut by up to this share at random, so that clients do not probe in step. */
    private static final double JITTER = 0.25;

    private final Environment time;
    private final BreakerSetup setup;
    private final long since;

    /** The start time of each probe in flight, oldest first. */
    private final Map<Ticket, Long> inFlight = new LinkedHashMap<>();

    private volatile long nextProbe;
    private long slowestFailure;

    // While all calls pass after an idle time: until when, and how many of them may still fail.
    private long admitsAllUntil;
    private long failuresLeft;

    /** {@code slowestFailure} is of those that have opened the breaker. */
    Outage(Environment time, BreakerSetup setup, long slowestFailure) {
        this.time = time;
        this.setup = setup;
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
    void startProbe(Ticket probe) {
        long now = time.now();
        long missed = (now - nextProbe) / setup.halfOpenAfterNanos();
        if (missed > 0) {
            admitsAllUntil = now + setup.halfOpenAfterNanos();
            failuresLeft = Math.min(missed, setup.threshold());
        }
        nextProbe = now < admitsAllUntil ? now : now + pause(now);
        inFlight.put(probe, now);
    }

    void failed(Ticket probe) {
        long now = time.now();
        slowestFailure = Math.max(slowestFailure, now - Objects.requireNonNull(inFlight.remove(probe)));
        if (now < admitsAllUntil && --failuresLeft <= 0 && inFlight.isEmpty()) {
            admitsAllUntil = now;
            nextProbe = now + pause(now);
        }
    }

    /** A probe has ended that says nothing of the backend. Unless others are still out, the next need not wait. */
    void passedOver(Ticket probe) {
        inFlight.remove(probe);
        if (inFlight.isEmpty()) {
            nextProbe = Math.min(nextProbe, time.now());
        }
    }

    boolean hasProbeOlderThan(long age) {
        return !inFlight.isEmpty() && time.now() - inFlight.values().iterator().next() > age;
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
        for (long startedAt : inFlight.values()) {
            if (now - startedAt <= slowestSuccess) {
                return now - startedAt > beyondFailures;
            }
        }
        return false;
    }

    private long pause(long now) {
        long grown = Math.min(SHORTEST_PAUSE + (now - since) / AGE_PER_PAUSE, setup.halfOpenAfterNanos());
        return (long) (grown * (1 - JITTER * time.random()));
    }
}
