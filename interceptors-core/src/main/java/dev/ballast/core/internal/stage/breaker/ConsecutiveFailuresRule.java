package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker.State;
import org.jspecify.annotations.Nullable;

/** Opens the breaker after {@code threshold} consecutive failures, and allows one probe after {@code halfOpenAfter}. */
final class ConsecutiveFailuresRule implements TripRule {
    private final BreakerSetup setup;
    private final Environment time;
    private volatile Streak streak;

    ConsecutiveFailuresRule(BreakerSetup setup, Environment time) {
        this.setup = setup;
        this.time = time;
        streak = new Streak(State.CLOSED);
    }

    @Override
    public void onTransition(State to, boolean reset) {
        streak = new Streak(to);
    }

    @Override
    public @Nullable Ticket ticketIfClosed() {
        Streak current = streak;
        return current.state == State.CLOSED ? current : null;
    }

    @Override
    public boolean isRefusing() {
        Streak current = streak;
        return current.state == State.OPEN && time.now() - current.startedAt < setup.halfOpenAfterNanos();
    }

    @Override
    public boolean hasRecentFailures() {
        return streak.failures > 0;
    }

    @Override
    public Admission admission(boolean stream) {
        Streak current = streak;
        boolean waitIsOver = current.state == State.OPEN && time.now() - current.startedAt > setup.halfOpenAfterNanos();
        // Resilience4j reads the wall clock, so this rule ends the wait, unless the user configured the breaker.
        return waitIsOver && !setup.isUserConfigured ? Admission.HALF_OPEN_THEN_NEEDS_PERMIT : Admission.NEEDS_PERMIT;
    }

    @Override
    public Ticket newTicket() {
        return streak;
    }

    /** The consecutive failures since the last transition. All calls admitted since then share it as their ticket. */
    private final class Streak implements Ticket {
        final State state;
        final long startedAt = time.now();
        volatile int failures;

        Streak(State state) {
            this.state = state;
        }

        @Override
        public boolean tryCountWithoutLock(Result result) {
            return result == Result.NEUTRAL || (result == Result.SUCCESS && failures == 0);
        }

        @Override
        public Action count(Result result, long latencyNanos) {
            if (streak != this || result == Result.NEUTRAL) {
                return Action.IGNORE;
            }
            int consecutive = result == Result.FAILURE ? failures + 1 : 0;
            failures = consecutive;
            // A breaker that is not passive has a window of its own, and opens by itself.
            return setup.isPassive && consecutive >= setup.threshold() ? Action.RECORD_AND_OPEN : Action.RECORD;
        }
    }
}
