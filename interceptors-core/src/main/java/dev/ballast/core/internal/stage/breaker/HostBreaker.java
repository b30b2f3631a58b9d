package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.telemetry.GaugeSet;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreaker.State;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/** One method's breaker for one host (on a server, its only breaker), with its meters and its success latency. */
final class HostBreaker implements PerHost.State {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.breaker");

    /** Chains that share a registry share its breakers. Only the chain that adds a breaker here logs for it. */
    private static final Set<CircuitBreaker> LOGGED =
            Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

    /** An unhealthy breaker may be evicted once its last failure is older than {@code halfOpenAfter} plus this. */
    private static final long IDLE_AFTER_NANOS = TimeUnit.MINUTES.toNanos(1);

    /** The time that counts as enough for a call until the first success has been measured. */
    private static final long DEFAULT_ENOUGH_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** Less time never counts as enough, however fast the successes were. */
    private static final long MIN_ENOUGH_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    final BreakerSetup setup;
    final BreakerGate gate;
    private final String method;
    private final String hostTag;
    final GaugeSet gauges = new GaugeSet();
    private volatile boolean evicted;

    /** A slowly decaying maximum of the latency of successes, or -1. A race between writers only loses a sample. */
    private volatile long slowestSuccessNanos = -1;

    /** {@code hostTag} is the host's name in meters, from a bounded set. */
    HostBreaker(MethodInfo method, String hostTag, BreakerSetup setup, Supplier<Telemetry> reporter, Environment time) {
        this.method = method.label();
        this.hostTag = hostTag;
        this.setup = setup;
        boolean logs = LOGGED.add(setup.breaker);
        TripRule adaptive = new AdaptiveRule(setup, time, () -> slowestSuccessNanos);
        TripRule consecutive = new ConsecutiveFailuresRule(setup, time);
        // An update may switch the rule. In a forced state, the consecutive rule lets Resilience4j decide.
        Function<State, TripRule> ruleInState =
                state -> setup.isAdaptive() && BreakerSetup.isAutomatic(state) ? adaptive : consecutive;
        gate = new BreakerGate(setup, List.of(adaptive, consecutive), ruleInState, time, (from, to) -> {
            if (logs) {
                logTransition(from, to);
            }
            Telemetry telemetry = reporter.get();
            transitionCounter(telemetry, to).run();
            telemetry.emit(() -> new ChainEvent.BreakerTransition(method.side(), method.label(), setup.name, from, to));
        });
        registerMeters(reporter.get());
    }

    private void logTransition(State from, State to) {
        // An adaptive breaker probes several times a second, which would fill the log.
        boolean probing = setup.isAdaptive() && from != State.CLOSED && (to == State.OPEN || to == State.HALF_OPEN);
        Level level = probing ? Level.DEBUG : to == State.OPEN ? Level.WARN : Level.INFO;
        log.atLevel(level).log("Circuit breaker {} went from {} to {}", LogText.of(setup.breaker.getName()), from, to);
    }

    void registerMeters(Telemetry telemetry) {
        gauges.addTo(
                telemetry,
                () -> Stream.of(State.values())
                        .map(state -> {
                            // A counter that first appears at 1 shows no increase, so register it at 0.
                            transitionCounter(telemetry, state);
                            String[] tags = {"method", method, "authority", hostTag, "state", tag(state)};
                            return telemetry.gauge(
                                    "ballast.breaker.state", gate, it -> it.state() == state ? 1 : 0, tags);
                        })
                        .toList());
    }

    private Runnable transitionCounter(Telemetry telemetry, State into) {
        return telemetry.counter("ballast.breaker.transitions", "authority", hostTag, "state", tag(into));
    }

    private static String tag(State state) {
        return state.name().toLowerCase(Locale.ROOT);
    }

    void recordSuccessLatency(long nanos) {
        long known = slowestSuccessNanos;
        // Decay by an eighth of the difference. Small changes are skipped, so threads do not contend for the field.
        if (nanos > known) {
            slowestSuccessNanos = nanos;
        } else if (nanos < known - known / 16 && known > MIN_ENOUGH_NANOS / 2) {
            slowestSuccessNanos = known - (known - nanos) / 8;
        }
    }

    /** True if this leaves a healthy host enough time: a quarter more than its slowest recent success took. */
    boolean isEnoughTime(long nanos) {
        long known = slowestSuccessNanos;
        return nanos >= (known < 0 ? DEFAULT_ENOUGH_NANOS : Math.max(known + known / 4, MIN_ENOUGH_NANOS));
    }

    boolean wasEvicted() {
        return evicted;
    }

    @Override
    public boolean isIdle() {
        return !setup.isUserConfigured && gate.isIdle(setup.halfOpenAfterNanos() + IDLE_AFTER_NANOS);
    }

    @Override
    public void evicted() {
        evicted = true;
        gauges.remove();
        // The breaker leaves the registry, unless the user put it there or forced its state.
        boolean forced = gate.state() == State.FORCED_OPEN || gate.state() == State.DISABLED;
        if (setup.registry != null && !setup.isUserConfigured && !forced) {
            try {
                setup.registry.remove(setup.breaker.getName());
            } catch (RuntimeException e) {
                log.warn("The registry did not let a circuit breaker go", LogText.throwable(e));
            }
        }
    }
}
