package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.stage.breaker.BreakerGate.Ticket;
import dev.ballast.core.internal.stage.breaker.BreakerGate.Verdict;
import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreaker.State;
import io.grpc.Status;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The part of a {@link BreakerGate} that decides for an adaptive breaker: {@link FailureRuns} while it is closed, and an
 * {@link Outage} while it is open or half-open. Resilience4j's state only follows, for those who watch or force it.
 */
final class AdaptiveGate {
    private final BreakerGate gate;
    private final CircuitBreaker breaker;
    private final Supplier<CircuitBreakerOptions> options;
    private final Environment time;
    private final LongSupplier slowestSuccess;

    // At most one of the two is set. Neither is in a state that the user has forced.
    private volatile @Nullable Closed closed;
    private volatile @Nullable Outage outage;

    /** {@code slowestSuccess} gives about the longest that a recent success took, in nanoseconds, or -1. */
    AdaptiveGate(
            BreakerGate gate,
            CircuitBreaker breaker,
            Supplier<CircuitBreakerOptions> options,
            Environment time,
            LongSupplier slowestSuccess) {
        this.gate = gate;
        this.breaker = breaker;
        this.options = options;
        this.time = time;
        this.slowestSuccess = slowestSuccess;
    }

    /** Follows the breaker into a state, whoever has put it there. The gate calls this for one transition at a time. */
    void entered(State state, boolean reset) {
        Closed before = closed;
        Outage ongoing = reset ? null : outage;
        // An outage counts as one row of recent failures, so a backend that serves only a few calls is not cut off
        // again at once.
        int recentFailures = ongoing == null ? 0 : options.get().threshold();
        closed = state == State.CLOSED ? new Closed(new FailureRuns(recentFailures)) : null;
        if (state != State.OPEN && state != State.HALF_OPEN) {
            outage = null;
        } else if (ongoing == null) {
            Outage own = before == null ? null : before.endedIn;
            outage = own != null ? own : new Outage(time, options, 0);
        }
    }

    /** A call's ticket if the breaker is closed, and otherwise null. Needs no lock. */
    @Nullable
    Ticket admitIfClosed() {
        Closed seen = closed;
        return seen == null ? null : seen.ticket();
    }

    /** Whether the next call is refused. Needs no lock. */
    boolean refusesForNow() {
        Outage seen = outage;
        return seen != null && !seen.isProbeDue();
    }

    boolean isFailing() {
        Closed seen = closed;
        return seen != null && seen.runs.remembersFailures();
    }

    /** Null if the call is refused. Only under the gate's lock. */
    @Nullable
    Ticket admit(boolean stream) {
        Outage seen = outage;
        if (seen == null) {
            return admitIfClosed();
        }
        if (!seen.isProbeDue()) {
            countRefusal();
            return null;
        }
        if (stream
                ? seen.hasProbeOlderThan(gate.probeLifetime())
                : seen.isProbeBeingServed(slowestSuccess.getAsLong())) {
            breaker.transitionToClosedState();
            gate.catchUp(false);
            return admitIfClosed();
        }
        if (breaker.getState() == State.OPEN) {
            breaker.transitionToHalfOpenState();
        }
        return new ProbeTicket(seen, seen.startProbe());
    }

    /**
     * Resilience4j counts a refusal only when it has no permission to give. Its one half-open permission is not kept,
     * since a gate that is not adaptive, or this one after an update, would wait for it for ever.
     */
    private void countRefusal() {
        if (breaker.tryAcquirePermission()) {
            breaker.tryAcquirePermission();
            breaker.releasePermission();
        }
    }

    /** Ends the outage, also where a later probe has failed and opened the breaker again. */
    private void recovered(long nanos) {
        breaker.onSuccess(nanos, TimeUnit.NANOSECONDS);
        if (breaker.getState() == State.OPEN) {
            breaker.transitionToClosedState();
        }
    }

    /** The time from a closing to the next opening. */
    private final class Closed {
        final FailureRuns runs;

        /** The outage that its failures have begun, if any. */
        volatile @Nullable Outage endedIn;

        /** The number of the call whose failure opened the breaker. */
        private volatile long lastCall = Long.MAX_VALUE;

        Closed(FailureRuns runs) {
            this.runs = runs;
        }

        Ticket ticket() {
            long number = runs.nextNumber();
            return (verdict, status, nanos) -> {
                if (verdict == Verdict.SUCCESS) {
                    runs.succeeded(number);
                }
                if (verdict != Verdict.SUCCESS || runs.remembersFailures() || gate.isWatched()) {
                    gate.underLock(() -> count(number, verdict, status, nanos));
                }
            };
        }

        private void count(long number, Verdict verdict, Status status, long nanos) {
            if (closed != this) {
                // A call that started after the failures is as good as a probe.
                if (verdict == Verdict.SUCCESS && number > lastCall && outage == endedIn) {
                    recovered(nanos);
                }
                return;
            }
            switch (verdict) {
                case SUCCESS -> {
                    runs.age();
                    breaker.onSuccess(nanos, TimeUnit.NANOSECONDS);
                }
                case FAILURE -> {
                    gate.failed(status, nanos);
                    if (runs.failed(number, nanos, options.get().threshold()) && breaker.getState() == State.CLOSED) {
                        endedIn = new Outage(time, options, runs.slowestFailure());
                        lastCall = number;
                        breaker.transitionToOpenState();
                    }
                }
                case NEUTRAL -> runs.passedOver(number);
            }
        }
    }

    private final class ProbeTicket implements Ticket {
        private final Outage of;
        private final Outage.Probe probe;

        ProbeTicket(Outage of, Outage.Probe probe) {
            this.of = of;
            this.probe = probe;
        }

        @Override
        public boolean isProbe() {
            return true;
        }

        @Override
        public void report(Verdict verdict, Status status, long nanos) {
            gate.underLock(() -> {
                if (outage != of) {
                    return;
                }
                switch (verdict) {
                    case SUCCESS -> recovered(nanos);
                    case FAILURE -> {
                        of.failed(probe);
                        gate.failed(status, nanos);
                    }
                    case NEUTRAL -> of.passedOver(probe);
                }
            });
        }
    }
}
