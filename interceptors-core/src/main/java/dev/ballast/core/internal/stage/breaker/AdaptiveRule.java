package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker.State;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Decides for an adaptive breaker: by {@link FailureRuns} while it is closed, and by an {@link Outage} while it is open
 * or half-open. Resilience4j's state only mirrors these decisions, for users who read or force it.
 */
final class AdaptiveRule implements TripRule {
    private final BreakerSetup setup;
    private final Environment time;
    private final LongSupplier slowestSuccessNanos;

    // At most one of the two is set. Both are null in a state that the user has forced.
    private volatile @Nullable ClosedPeriod closed;
    private volatile @Nullable Outage outage;

    /** {@code slowestSuccessNanos} estimates the highest latency of a recent success, or gives -1. */
    AdaptiveRule(BreakerSetup setup, Environment time, LongSupplier slowestSuccessNanos) {
        this.setup = setup;
        this.time = time;
        this.slowestSuccessNanos = slowestSuccessNanos;
    }

    @Override
    public void onTransition(State to, boolean reset) {
        ClosedPeriod previous = closed;
        Outage ongoing = reset ? null : outage;
        // An outage counts as one threshold of recent failures. That raises the number needed to open again, so a
        // backend that serves only a few calls is not cut off again at once.
        int recentFailures = ongoing == null ? 0 : setup.threshold();
        closed = to == State.CLOSED ? new ClosedPeriod(new FailureRuns(recentFailures)) : null;
        if (to != State.OPEN && to != State.HALF_OPEN) {
            outage = null;
        } else if (ongoing == null) {
            Outage prepared = previous == null ? null : previous.nextOutage;
            outage = prepared != null ? prepared : new Outage(time, setup, 0);
        }
    }

    @Override
    public @Nullable Ticket ticketIfClosed() {
        ClosedPeriod current = closed;
        return current == null ? null : current.new NumberedCall();
    }

    @Override
    public boolean isRefusing() {
        Outage current = outage;
        return current != null && !current.isProbeDue();
    }

    @Override
    public boolean hasRecentFailures() {
        ClosedPeriod current = closed;
        return current != null && current.runs.hasRecentFailures();
    }

    @Override
    public Admission admission(boolean stream) {
        Outage current = outage;
        if (current == null) {
            return Admission.ADMIT;
        }
        if (!current.isProbeDue()) {
            return Admission.REFUSE;
        }
        boolean recovered = stream
                ? current.hasProbeOlderThan(setup.probeTimeoutNanos())
                : current.isProbeBeingServed(slowestSuccessNanos.getAsLong());
        return recovered ? Admission.CLOSE_AND_ADMIT : Admission.PROBE;
    }

    @Override
    public Ticket newTicket() {
        Outage current = outage;
        // A user may have ended the outage since the call was admitted.
        return current == null ? (result, latencyNanos) -> Action.IGNORE : new Probe(current);
    }

    /** The time from a closing to the next opening. */
    private final class ClosedPeriod {
        final FailureRuns runs;

        // Set when a failure opens the breaker: the outage that begins, and the number of the call that failed.
        volatile @Nullable Outage nextOutage;
        private volatile long openingCall = Long.MAX_VALUE;

        ClosedPeriod(FailureRuns runs) {
            this.runs = runs;
        }

        private final class NumberedCall implements Ticket {
            private final long number = runs.nextNumber();

            @Override
            public boolean tryCountWithoutLock(Result result) {
                if (result == Result.SUCCESS) {
                    runs.succeeded(number);
                }
                return result == Result.SUCCESS && !runs.hasRecentFailures();
            }

            @Override
            public Action count(Result result, long latencyNanos) {
                if (closed != ClosedPeriod.this) {
                    // The success of a call that started after the failures is as good as that of a probe.
                    boolean recovered = result == Result.SUCCESS && number > openingCall && outage == nextOutage;
                    return recovered ? Action.RECORD_AND_CLOSE : Action.IGNORE;
                }
                if (result == Result.NEUTRAL) {
                    runs.endedNeutrally(number);
                    return Action.IGNORE;
                }
                if (result == Result.SUCCESS) {
                    runs.decayFailures();
                } else if (runs.failed(number, latencyNanos, setup.threshold())) {
                    nextOutage = new Outage(time, setup, runs.slowestFailureNanos());
                    openingCall = number;
                    return Action.RECORD_AND_OPEN;
                }
                return Action.RECORD;
            }
        }
    }

    private final class Probe implements Ticket {
        private final Outage probed;

        Probe(Outage probed) {
            this.probed = probed;
            probed.startProbe(this);
        }

        @Override
        public boolean isProbe() {
            return true;
        }

        @Override
        public Action count(Result result, long latencyNanos) {
            if (outage != probed) {
                return Action.IGNORE;
            }
            if (result == Result.NEUTRAL) {
                probed.endedNeutrally(this);
                return Action.IGNORE;
            }
            if (result == Result.FAILURE) {
                probed.failed(this);
                return Action.RECORD;
            }
            // This ends the outage, even if a later probe has failed and opened the breaker again.
            return Action.RECORD_AND_CLOSE;
        }
    }
}
