package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.stage.breaker.TripRule.Action;
import dev.ballast.core.internal.stage.breaker.TripRule.Result;
import dev.ballast.core.internal.stage.breaker.TripRule.Ticket;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreaker.State;
import io.github.resilience4j.circuitbreaker.IllegalStateTransitionException;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Admits calls through a Resilience4j breaker, and changes the breaker's state as a {@link TripRule} decides. It adds
 * what Resilience4j lacks: each transition starts a new generation, so that a late result is not counted in a later
 * state; a lost probe does not block for ever; and a healthy or refused call needs no lock.
 */
final class BreakerGate {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.breaker");

    /** The time between two transitions or resets. {@code probes} hold half-open permits, and are oldest first. */
    private record Generation(State state, List<PermitProbe> probes) {}

    private final BreakerSetup setup;
    private final CircuitBreaker breaker;
    private final List<TripRule> rules;
    private final Function<State, TripRule> ruleInState;
    private final Environment time;
    private final BiConsumer<State, State> listener;
    private final ReentrantLock lock = new ReentrantLock();

    /** Transitions that the listener has not seen yet. Its monitor guards the change of generation. */
    private final Queue<Runnable> transitions = new ConcurrentLinkedQueue<>();

    private final Sequencer notifier = new Sequencer();
    private volatile Generation generation;
    private volatile long lastFailureAt;

    /** All {@code rules} follow each transition. {@code ruleInState} picks the one that decides on a new call. */
    BreakerGate(
            BreakerSetup setup,
            List<TripRule> rules,
            Function<State, TripRule> ruleInState,
            Environment time,
            BiConsumer<State, State> listener) {
        this.setup = setup;
        this.breaker = setup.breaker;
        this.rules = rules;
        this.ruleInState = ruleInState;
        this.time = time;
        this.listener = listener;
        generation = newGeneration(breaker.getState(), true);
        breaker.getEventPublisher().onStateTransition(event -> syncState(false)).onReset(event -> syncState(true));
    }

    State state() {
        return breaker.getState();
    }

    /** True if the breaker is healthy or has seen no failure for this long, and no user has forced its state. */
    boolean isIdle(long quietNanos) {
        State state = generation.state;
        boolean healthy = state == State.CLOSED && rules.stream().noneMatch(TripRule::hasRecentFailures);
        return BreakerSetup.isAutomatic(state) && (healthy || time.now() - lastFailureAt > quietNanos);
    }

    /** Returns the ticket with which to {@link #report} the call's result, or null if the call is refused. */
    @Nullable
    Ticket admit(boolean stream) {
        State state = generation.state;
        boolean inSync = state == breaker.getState();
        if (inSync && state == State.CLOSED) {
            Ticket ticket = ruleInState.apply(state).ticketIfClosed();
            if (ticket != null) {
                return ticket;
            }
        } else if (inSync
                && !setup.recordsEveryCall()
                && ruleInState.apply(state).isRefusing()) {
            return null;
        }
        lock.lock();
        try {
            syncState(false);
            return admitUnderLock(ruleInState.apply(generation.state), stream);
        } catch (IllegalStateTransitionException lostRace) {
            log.trace("Another holder of the breaker has changed its state meanwhile", lostRace);
        } finally {
            unlock();
        }
        return admit(stream);
    }

    private @Nullable Ticket admitUnderLock(TripRule rule, boolean stream) {
        return switch (rule.admission(stream)) {
            case ADMIT -> rule.ticketIfClosed();
            case REFUSE -> {
                recordRefusal();
                yield null;
            }
            case CLOSE_AND_ADMIT -> {
                breaker.transitionToClosedState();
                syncState(false);
                yield rule.ticketIfClosed();
            }
            case PROBE -> {
                halfOpen();
                yield rule.newTicket();
            }
            case NEEDS_PERMIT -> admitWithPermit(rule, stream);
            case HALF_OPEN_THEN_NEEDS_PERMIT -> {
                halfOpen();
                yield admitWithPermit(rule, stream);
            }
        };
    }

    private void halfOpen() {
        if (breaker.getState() == State.OPEN) {
            breaker.transitionToHalfOpenState();
        }
    }

    /**
     * Resilience4j counts a refusal only when it has no permit left, so this takes the half-open permit and asks again.
     * It then releases the permit, or a rule that needs it (in another chain, or after an update) would wait for ever.
     */
    private void recordRefusal() {
        if (breaker.tryAcquirePermission()) {
            breaker.tryAcquirePermission();
            breaker.releasePermission();
        }
    }

    private @Nullable Ticket admitWithPermit(TripRule rule, boolean stream) {
        expireProbes();
        boolean permitted = breaker.tryAcquirePermission();
        syncState(false);
        if (!permitted) {
            return null;
        }
        synchronized (transitions) {
            if (generation.state != State.HALF_OPEN) {
                return rule.newTicket();
            }
            PermitProbe probe = new PermitProbe(rule.newTicket(), stream);
            generation.probes.add(probe);
            return probe;
        }
    }

    /**
     * Frees the permit of each unary probe that has timed out. Its result still counts if it arrives before the next
     * probe's. A stream that has stayed open for that long is quiet rather than lost, and counts as a success.
     */
    private void expireProbes() {
        List<PermitProbe> probes = generation.probes;
        while (!probes.isEmpty() && time.now() - probes.get(0).startedAt > setup.probeTimeoutNanos()) {
            if (probes.remove(0).stream) {
                breaker.onSuccess(0, TimeUnit.NANOSECONDS);
            } else {
                breaker.releasePermission();
            }
            probes = generation.probes;
        }
    }

    /** Counts the result of an admitted call. Each call reports once. */
    void report(Ticket ticket, Result result, Status status, long latencyNanos) {
        if (ticket.tryCountWithoutLock(result) && !(result == Result.SUCCESS && setup.recordsEveryCall())) {
            return;
        }
        lock.lock();
        try {
            Action action = ticket.count(result, latencyNanos);
            if (action != Action.IGNORE) {
                record(result, status, latencyNanos);
            }
            if (action == Action.RECORD_AND_OPEN && breaker.getState() == State.CLOSED) {
                breaker.transitionToOpenState();
            } else if (action == Action.RECORD_AND_CLOSE && breaker.getState() == State.OPEN) {
                breaker.transitionToClosedState();
            }
        } catch (Throwable e) {
            log.warn("The circuit breaker did not take a result", LogText.throwable(e));
        } finally {
            unlock();
        }
    }

    /** Passes a result to Resilience4j. If the breaker is half-open, that closes or opens it, or frees the permit. */
    private void record(Result result, Status status, long latencyNanos) {
        switch (result) {
            case SUCCESS -> breaker.onSuccess(latencyNanos, TimeUnit.NANOSECONDS);
            case FAILURE -> {
                lastFailureAt = time.now();
                breaker.onError(latencyNanos, TimeUnit.NANOSECONDS, new Failure(status));
            }
            case NEUTRAL -> breaker.releasePermission();
        }
    }

    /**
     * Starts a new generation if the breaker has changed its state or was reset. This reads the state and not the
     * event, because an event is lost if a user's own consumer throws first.
     */
    private void syncState(boolean reset) {
        synchronized (transitions) {
            State from = generation.state;
            State to = breaker.getState();
            if (from != to || reset) {
                generation = newGeneration(to, reset);
            }
            if (from != to) {
                transitions.add(() -> listener.accept(from, to));
            }
        }
        if (!lock.isHeldByCurrentThread()) {
            notifyListener();
        }
    }

    private Generation newGeneration(State state, boolean reset) {
        rules.forEach(rule -> rule.onTransition(state, reset));
        return new Generation(state, new ArrayList<>(0));
    }

    private void unlock() {
        syncState(false);
        lock.unlock();
        notifyListener();
    }

    /** Passes the pending transitions to the listener, in order. Never call this under the lock. */
    private void notifyListener() {
        if (!transitions.isEmpty()) {
            notifier.execute(() -> {
                for (Runnable transition = transitions.poll(); transition != null; transition = transitions.poll()) {
                    transition.run();
                }
            });
        }
    }

    /** A call that was admitted with one of Resilience4j's half-open permits. */
    private final class PermitProbe implements Ticket {
        private final Ticket ticket;
        final boolean stream;
        final long startedAt = time.now();

        PermitProbe(Ticket ticket, boolean stream) {
            this.ticket = ticket;
            this.stream = stream;
        }

        @Override
        public boolean isProbe() {
            return true;
        }

        @Override
        public Action count(Result result, long latencyNanos) {
            boolean holdsPermit = generation.probes.remove(this);
            return result == Result.NEUTRAL && holdsPermit ? Action.RECORD : ticket.count(result, latencyNanos);
        }
    }

    /** Resilience4j takes failures as exceptions. This one builds no stack trace. */
    private static final class Failure extends StatusRuntimeException {
        private static final long serialVersionUID = 1;

        Failure(Status status) {
            super(status);
        }

        @Override
        public synchronized Throwable fillInStackTrace() {
            return this;
        }
    }
}
