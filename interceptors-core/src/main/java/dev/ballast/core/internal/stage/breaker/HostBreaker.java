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

/** A method's breaker for one server, or a server's own: its gate, its meters, and how long its calls take. */
final class HostBreaker implements PerHost.State {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.breaker");

    /** Chains that share a registry share its breakers. Only the chain that adds a breaker here logs for it. */
    private static final Set<CircuitBreaker> LOGGED =
            Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

    /** An unhealthy breaker may be evicted once its last failure is older than {@code halfOpenAfter} plus this. */
    private static final long IDLE_AFTER_NANOS = TimeUnit.MINUTES.toNanos(1);

    /** The time that a server is owed before any of its calls has succeeded, and at the least afterwards. */
    private static final long FAIR_WHEN_UNKNOWN = TimeUnit.SECONDS.toNanos(1);

    private static final long LEAST_FAIR = TimeUnit.MILLISECONDS.toNanos(100);

    final BreakerSetup setup;
    final BreakerGate gate;
    private final String method;
    private final String hostTag;
    final GaugeSet gauges = new GaugeSet();
    private volatile boolean evicted;

    /** About the longest that a recent success took, or -1. Racing writes only lose a sample. */
    private volatile long slowest = -1;

    /** {@code hostTag} is the host's name in meters, from a bounded set. */
    HostBreaker(MethodInfo method, String hostTag, BreakerSetup setup, Supplier<Telemetry> reporter, Environment time) {
        this.method = method.label();
        this.hostTag = hostTag;
        this.setup = setup;
        boolean logs = LOGGED.add(setup.breaker);
        TripRule adaptive = new AdaptiveRule(setup, time, () -> slowest);
        TripRule consecutive = new ConsecutiveFailuresRule(setup, time);
        // An update may switch between the rules. In a forced state, the consecutive rule leaves it to Resilience4j.
        Function<State, TripRule> ruleInState =
                state -> setup.isAdaptive() && BreakerSetup.isAutomatic(state) ? adaptive : consecutive;
        gate = new BreakerGate(setup, List.of(adaptive, consecutive), ruleInState, time, (from, to) -> {
            if (logs) {
                logTransition(from, to);
            }
            Telemetry telemetry = reporter.get();
            transitions(telemetry, to).run();
            telemetry.emit(() -> new ChainEvent.BreakerTransition(method.side(), method.label(), setup.name, from, to));
        });
        observe(reporter.get());
    }

    private void logTransition(State from, State to) {
        // An adaptive breaker probes several times a second, which would fill the log.
        boolean probing = setup.isAdaptive() && from != State.CLOSED && (to == State.OPEN || to == State.HALF_OPEN);
        Level level = probing ? Level.DEBUG : to == State.OPEN ? Level.WARN : Level.INFO;
        log.atLevel(level).log("Circuit breaker {} went from {} to {}", LogText.of(setup.breaker.getName()), from, to);
    }

    void observe(Telemetry telemetry) {
        gauges.addTo(
                telemetry,
                () -> Stream.of(State.values())
                        .map(state -> {
                            // A counter that first appears at 1 shows no increase, so each starts at 0.
                            transitions(telemetry, state);
                            String[] tags = {"method", method, "authority", hostTag, "state", tag(state)};
                            return telemetry.gauge(
                                    "ballast.breaker.state", gate, it -> it.state() == state ? 1 : 0, tags);
                        })
                        .toList());
    }

    private Runnable transitions(Telemetry telemetry, State into) {
        return telemetry.counter("ballast.breaker.transitions", "authority", hostTag, "state", tag(into));
    }

    private static String tag(State state) {
        return state.name().toLowerCase(Locale.ROOT);
    }

    void succeededAfter(long nanos) {
        long known = slowest;
        // A write that would change little is left out, so that threads do not fight over the field.
        if (nanos > known) {
            slowest = nanos;
        } else if (nanos < known - known / 16 && known > LEAST_FAIR / 2) {
            slowest = known - (known - nanos) / 8;
        }
    }

    /** Whether a healthy server would have answered in this time. */
    boolean isFair(long nanos) {
        long known = slowest;
        return nanos >= (known < 0 ? FAIR_WHEN_UNKNOWN : Math.max(known + known / 4, LEAST_FAIR));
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
