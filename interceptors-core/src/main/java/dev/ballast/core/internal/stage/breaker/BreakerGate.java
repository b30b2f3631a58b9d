package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerConfig;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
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
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/**
 * Admits calls through a Resilience4j breaker, and adds what that lacks: a result from before a transition decides
 * nothing, a lost probe does not block for ever, and a healthy or refused call takes no lock. While the breaker is
 * adaptive, an {@link AdaptiveGate} decides in its place.
 */
final class BreakerGate {
    enum Verdict {
        SUCCESS,
        FAILURE,
        NEUTRAL
    }

    /** An admitted call's right to report, once. */
    interface Ticket {
        void report(Verdict verdict, Status status, long nanos);

        default boolean isProbe() {
            return false;
        }
    }

    private static final Logger log = LoggerFactory.getLogger("dev.ballast.breaker");
    private static final long SHORTEST_PROBE = TimeUnit.SECONDS.toNanos(1);

    private static final long FORGOTTEN_AFTER = TimeUnit.MINUTES.toNanos(1);

    private final CircuitBreaker breaker;
    private final @Nullable CircuitBreakerRegistry registry;
    private final Environment time;
    private final BiConsumer<CircuitBreaker.State, CircuitBreaker.State> onTransition;
    private final Supplier<CircuitBreakerOptions> options;
    private final AdaptiveGate adaptive;

    /** Whether the gate, and not Resilience4j, decides when to open. */
    private final boolean counts;

    /** A user who holds the breaker reads its events and metrics, so it must hear of every call. */
    private final boolean watched;

    /** Resilience4j goes by the wall clock, so the gate ends the open wait, unless somebody else configured that. */
    private final boolean keepsTime;

    private final boolean logs;
    private final ReentrantLock lock = new ReentrantLock();
    private final Queue<Runnable> transitions = new ConcurrentLinkedQueue<>();
    private final Sequencer announcer = new Sequencer();
    private volatile Phase phase;
    private volatile long lastFailure;

    BreakerGate(
            String name,
            Supplier<CircuitBreakerOptions> options,
            boolean updatable,
            Environment time,
            LongSupplier slowestSuccess,
            BiConsumer<CircuitBreaker.State, CircuitBreaker.State> onTransition) {
        this.time = time;
        this.onTransition = onTransition;
        this.options = options;
        registry = options.get().registry();
        watched = registry != null;
        CircuitBreakerConfig config = Breakers.config(options.get(), updatable);
        breaker = Breakers.create(name, options.get(), config);
        counts = Breakers.isPassive(breaker);
        keepsTime = counts || breaker.getCircuitBreakerConfig().equals(config);

        logs = Breakers.claimLogging(breaker);
        phase = new Phase(breaker.getState());
        adaptive = new AdaptiveGate(this, breaker, options, time, slowestSuccess);
        adaptive.entered(phase.state, true);
        breaker.getEventPublisher().onStateTransition(event -> catchUp(false)).onReset(event -> catchUp(true));
    }

    private boolean isAdaptive() {
        return counts && Boolean.TRUE.equals(options.get().adaptive());
    }

    boolean isWatched() {
        return watched;
    }

    /** After so many nanoseconds a probe counts as lost, or if it is a stream, as a success. */
    long probeLifetime() {
        return Math.max(halfOpenAfter(), SHORTEST_PROBE);
    }

    private long halfOpenAfter() {
        return options.get().halfOpenAfter().toNanos();
    }

    CircuitBreaker.State state() {
        return breaker.getState();
    }

    /** Whether forgetting it loses nothing: it is healthy, or its last failure is long past. */
    boolean isIdle() {
        Phase seen = phase;
        boolean healthy = seen.state == CircuitBreaker.State.CLOSED && seen.failures == 0 && !adaptive.isFailing();
        return keepsTime
                && decidesByItself(seen.state)
                && (healthy || time.now() - lastFailure > halfOpenAfter() + FORGOTTEN_AFTER);
    }

    /** Takes the breaker out of the user's registry, unless the user has put it there or forced its state. */
    void leaveRegistry() {
        boolean forced = state() == CircuitBreaker.State.FORCED_OPEN || state() == CircuitBreaker.State.DISABLED;
        if (registry != null && keepsTime && !forced) {
            try {
                registry.remove(breaker.getName());
            } catch (RuntimeException e) {
                log.warn("The registry did not let a circuit breaker go", LogText.throwable(e));
            }
        }
    }

    /** Null if the call is refused. */
    @Nullable
    Ticket admit(boolean stream) {
        Phase seen = phase;
        CircuitBreaker.State state = breaker.getState();
        boolean adapts = isAdaptive();
        if (seen.state == state && state == CircuitBreaker.State.CLOSED) {
            Ticket ticket = adapts ? adaptive.admitIfClosed() : seen;
            if (ticket != null) {
                return ticket;
            }
        } else if (seen.state == state && !watched && (adapts ? adaptive.refusesForNow() : seen.refusesForNow())) {
            return null;
        }
        lock.lock();
        try {
            catchUp(false);
            return adapts && decidesByItself(phase.state) ? adaptive.admit(stream) : admitByPermission(stream);
        } catch (IllegalStateTransitionException overtaken) {
            log.trace("Another holder of the breaker has changed its state meanwhile", overtaken);
        } finally {
            unlock();
        }
        return admit(stream);
    }

    /** The other states are those that only a user can put a breaker in. */
    private static boolean decidesByItself(CircuitBreaker.State state) {
        return state == CircuitBreaker.State.CLOSED
                || state == CircuitBreaker.State.OPEN
                || state == CircuitBreaker.State.HALF_OPEN;
    }

    private @Nullable Ticket admitByPermission(boolean stream) {
        phase.writeOffLostProbes();
        if (keepsTime && phase.hasWaitedOpen()) {
            breaker.transitionToHalfOpenState();
        }
        boolean admitted = breaker.tryAcquirePermission();
        catchUp(false);
        return admitted ? phase.ticket(stream) : null;
    }

    /** Counts a call's result. */
    void underLock(Runnable count) {
        lock.lock();
        try {
            count.run();
        } catch (Throwable e) {
            log.warn("The circuit breaker did not take a result", LogText.throwable(e));
        } finally {
            unlock();
        }
    }

    /** Tells Resilience4j of a failure. */
    void failed(Status status, long nanos) {
        lastFailure = time.now();
        breaker.onError(nanos, TimeUnit.NANOSECONDS, new Failure(status));
    }

    /** Goes by the breaker's state and not by its events, which are lost if a user's own consumer throws first. */
    void catchUp(boolean reset) {
        synchronized (transitions) {
            CircuitBreaker.State from = phase.state;
            CircuitBreaker.State to = breaker.getState();
            if (from != to || reset) {
                adaptive.entered(to, reset);
                phase = new Phase(to);
            }
            if (from != to) {
                transitions.add(() -> transitioned(from, to));
            }
        }
        if (!lock.isHeldByCurrentThread()) {
            announce();
        }
    }

    private void transitioned(CircuitBreaker.State from, CircuitBreaker.State to) {
        if (logs) {
            // An adaptive breaker probes several times a second.
            boolean probing = isAdaptive()
                    && from != CircuitBreaker.State.CLOSED
                    && (to == CircuitBreaker.State.OPEN || to == CircuitBreaker.State.HALF_OPEN);
            Level level = probing ? Level.DEBUG : to == CircuitBreaker.State.OPEN ? Level.WARN : Level.INFO;
            log.atLevel(level).log("Circuit breaker {} went from {} to {}", LogText.of(breaker.getName()), from, to);
        }
        onTransition.accept(from, to);
    }

    private void unlock() {
        catchUp(false);
        lock.unlock();
        announce();
    }

    /** Listeners hear of transitions in order, and never under the lock. */
    private void announce() {
        if (!transitions.isEmpty()) {
            announcer.execute(() -> {
                for (Runnable transition = transitions.poll(); transition != null; transition = transitions.poll()) {
                    transition.run();
                }
            });
        }
    }

    /** The time between two transitions of a breaker that is not adaptive. It is the ticket of every call but a probe. */
    private final class Phase implements Ticket {
        final CircuitBreaker.State state;
        final long since = time.now();

        /** The failures in a row. While there are none, one more success changes nothing. */
        volatile int failures;

        private final List<Probe> probes = new ArrayList<>(0);

        Phase(CircuitBreaker.State state) {
            this.state = state;
        }

        Ticket ticket(boolean stream) {
            if (state != CircuitBreaker.State.HALF_OPEN) {
                return this;
            }
            Probe probe = new Probe(this, stream);
            probes.add(probe);
            return probe;
        }

        boolean refusesForNow() {
            return state == CircuitBreaker.State.OPEN && time.now() - since < halfOpenAfter();
        }

        boolean hasWaitedOpen() {
            return state == CircuitBreaker.State.OPEN
                    && breaker.getState() == state
                    && time.now() - since > halfOpenAfter();
        }

        /**
         * A lost probe gives its place to another, though its result still counts should it come first. A stream is not
         * lost but quiet: one that has stayed open for so long is a success.
         */
        void writeOffLostProbes() {
            while (phase == this && !probes.isEmpty() && probes.get(0).isLost()) {
                if (probes.remove(0).stream) {
                    breaker.onSuccess(0, TimeUnit.NANOSECONDS);
                } else {
                    breaker.releasePermission();
                }
            }
        }

        @Override
        public void report(Verdict verdict, Status status, long nanos) {
            if (verdict == Verdict.FAILURE || (verdict == Verdict.SUCCESS && (failures > 0 || watched))) {
                underLock(() -> count(null, verdict, status, nanos));
            }
        }

        void count(@Nullable Probe probe, Verdict verdict, Status status, long nanos) {
            boolean holdsPermission = probes.remove(probe);
            if (phase != this) {
                return;
            }
            if (verdict == Verdict.FAILURE) {
                int inARow = failures + 1;
                failures = inARow;
                failed(status, nanos);
                if (counts
                        && inARow >= options.get().threshold()
                        && breaker.getState() == CircuitBreaker.State.CLOSED) {
                    breaker.transitionToOpenState();
                }
            } else if (verdict == Verdict.SUCCESS) {
                failures = 0;
                breaker.onSuccess(nanos, TimeUnit.NANOSECONDS);
            } else if (holdsPermission) {
                breaker.releasePermission();
            }
        }
    }

    private final class Probe implements Ticket {
        private final Phase of;
        final boolean stream;
        final long since = time.now();

        Probe(Phase of, boolean stream) {
            this.of = of;
            this.stream = stream;
        }

        boolean isLost() {
            return time.now() - since > probeLifetime();
        }

        @Override
        public boolean isProbe() {
            return true;
        }

        @Override
        public void report(Verdict verdict, Status status, long nanos) {
            underLock(() -> of.count(this, verdict, status, nanos));
        }
    }

    /** Resilience4j takes failures as exceptions; this one costs no stack trace. */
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
