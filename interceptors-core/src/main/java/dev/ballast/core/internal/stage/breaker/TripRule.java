package dev.ballast.core.internal.stage.breaker;

import io.github.resilience4j.circuitbreaker.CircuitBreaker.State;
import org.jspecify.annotations.Nullable;

/**
 * Decides when a breaker opens, probes and closes. A rule only returns decisions, which {@link BreakerGate} carries
 * out. The gate holds its lock around each method, unless the method says otherwise.
 */
interface TripRule {
    /** What a call's outcome shows about the backend. */
    enum Result {
        SUCCESS,
        FAILURE,
        NEUTRAL
    }

    /** What the gate does with a new call. */
    enum Admission {
        ADMIT,
        REFUSE,
        CLOSE_AND_ADMIT,
        /** Half-open the breaker and admit the call as a probe, however many other probes are in flight. */
        PROBE,
        /** Admit the call if Resilience4j has a permit for it. */
        NEEDS_PERMIT,
        HALF_OPEN_THEN_NEEDS_PERMIT
    }

    /** What the gate does with a call's result. To record a result is to pass it to Resilience4j. */
    enum Action {
        IGNORE,
        RECORD,
        RECORD_AND_OPEN,
        RECORD_AND_CLOSE
    }

    /** Identifies an admitted call when its result is reported. */
    interface Ticket {
        /** Counts the result without the lock, if possible. If this returns false, the gate calls {@link #count}. */
        default boolean tryCountWithoutLock(Result result) {
            return false;
        }

        Action count(Result result, long latencyNanos);

        default boolean isProbe() {
            return false;
        }
    }

    /**
     * Called for every transition and reset, even while another rule decides. Calls never overlap, but one that a
     * user's own transition causes runs without the gate's lock.
     */
    void onTransition(State to, boolean reset);

    /** Returns a ticket for a new call, or null if the breaker is not closed. Needs no lock. */
    @Nullable
    Ticket ticketIfClosed();

    /** True if the breaker is open and no probe is due. Needs no lock. */
    boolean isRefusing();

    /** True if earlier failures still count towards opening the breaker. Needs no lock. */
    boolean hasRecentFailures();

    Admission admission(boolean stream);

    /** Returns the ticket for a call that the gate has admitted as a probe or with a permit. */
    Ticket newTicket();
}
