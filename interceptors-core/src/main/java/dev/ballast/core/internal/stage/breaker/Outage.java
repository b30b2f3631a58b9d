package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.internal.stage.breaker.TripRule.Ticket;
import dev.ballast.core.internal.time.Environment;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;

/**
 * Decides which calls an open adaptive breaker admits as probes. An outage lasts from the opening to the closing,
 * however many probes fail in between, so a probe's success counts however late it comes.
 *
 * <p>Times are in nanoseconds. The gate's lock guards every method that does not say otherwise.
 */
final class Outage {
    /** Ten probes a second overload no backend. The latency of quick failures also varies by less than this. */
    private static final long MIN_INTERVAL_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    /** The probe interval grows by 1 % of the outage's age, so the breaker prolongs an outage by 0.5 % on average. */
    private static final int AGE_TO_INTERVAL_RATIO = 100;

    /** Each interval is shortened at random by up to this fraction, so that clients do not probe in step. */
    private static final double JITTER = 0.25;

    private final Environment time;
    private final BreakerSetup setup;
    private final long openedAt;

    /** The start time of each probe in flight, oldest first. */
    private final Map<Ticket, Long> inFlight = new LinkedHashMap<>();

    private volatile long nextProbeAt;
    private long slowestFailure;

    // After an idle period every call is a probe: until this time, or until this many more have failed.
    private long admitAllUntil;
    private long failuresLeft;

    /** {@code slowestFailure} is the highest latency among the failures that opened the breaker. */
    Outage(Environment time, BreakerSetup setup, long slowestFailure) {
        this.time = time;
        this.setup = setup;
        this.slowestFailure = slowestFailure;
        openedAt = time.now();
        admitAllUntil = openedAt;
        nextProbeAt = openedAt + probeInterval(openedAt);
    }

    /** True if the next call may be a probe. Needs no lock. */
    boolean isProbeDue() {
        return time.now() >= nextProbeAt;
    }

    /**
     * Starts a probe that is due. After an idle period, as between two batches, old failures mean little. So every call
     * is then a probe for {@code halfOpenAfter}, or until one has failed per missed probe and none is in flight.
     */
    void startProbe(Ticket probe) {
        long now = time.now();
        long missed = (now - nextProbeAt) / setup.halfOpenAfterNanos();
        if (missed > 0) {
            admitAllUntil = now + setup.halfOpenAfterNanos();
            failuresLeft = Math.min(missed, setup.threshold());
        }
        nextProbeAt = now < admitAllUntil ? now : now + probeInterval(now);
        inFlight.put(probe, now);
    }

    void failed(Ticket probe) {
        long now = time.now();
        slowestFailure = Math.max(slowestFailure, now - Objects.requireNonNull(inFlight.remove(probe)));
        if (now < admitAllUntil && --failuresLeft <= 0 && inFlight.isEmpty()) {
            admitAllUntil = now;
            nextProbeAt = now + probeInterval(now);
        }
    }

    /** Records a neutral result. Unless other probes are in flight, the next probe is due at once. */
    void endedNeutrally(Ticket probe) {
        inFlight.remove(probe);
        if (inFlight.isEmpty()) {
            nextProbeAt = Math.min(nextProbeAt, time.now());
        }
    }

    boolean hasProbeOlderThan(long age) {
        return !inFlight.isEmpty() && time.now() - inFlight.values().iterator().next() > age;
    }

    /**
     * True if a unary probe in flight will probably succeed, so the breaker can close without waiting for it. Such a
     * probe has lasted far longer than the failures did, but no longer than a success takes; beyond that it may hang.
     */
    boolean isProbeBeingServed(long slowestSuccess) {
        long failureCutoff = Math.max(2 * slowestFailure, MIN_INTERVAL_NANOS);
        if (slowestSuccess <= failureCutoff) {
            return false;
        }
        long now = time.now();
        for (long startedAt : inFlight.values()) {
            if (now - startedAt <= slowestSuccess) {
                return now - startedAt > failureCutoff;
            }
        }
        return false;
    }

    private long probeInterval(long now) {
        long interval = MIN_INTERVAL_NANOS + (now - openedAt) / AGE_TO_INTERVAL_RATIO;
        return (long) (Math.min(interval, setup.halfOpenAfterNanos()) * (1 - JITTER * time.random()));
    }
}
