package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreaker.State;
import io.github.resilience4j.circuitbreaker.CircuitBreakerConfig;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Creates a Resilience4j breaker, or finds it in the user's registry, and gives the settings that apply to it. */
final class BreakerSetup {
    /** Stands in for "off", since Resilience4j cannot switch off the slow-call check or the end of the open wait. */
    private static final Duration NEVER = Duration.ofDays(36_500);

    /** Never has enough calls to open, and never ends its open wait. */
    private static final CircuitBreakerConfig PASSIVE = singleProbeConfig()
            .slidingWindowType(CircuitBreakerConfig.SlidingWindowType.TIME_BASED)
            .slidingWindowSize(1)
            .minimumNumberOfCalls(Integer.MAX_VALUE)
            .waitDurationInOpenState(NEVER)
            .build();

    /** Gives a probe time to finish even if {@code halfOpenAfter} is very short. */
    private static final long MIN_PROBE_TIMEOUT_NANOS = TimeUnit.SECONDS.toNanos(1);

    final String name;
    final CircuitBreaker breaker;
    final @Nullable CircuitBreakerRegistry registry;

    /** True if only a {@link TripRule} opens the breaker. A rule can take new options, and Resilience4j cannot. */
    final boolean isPassive;

    /** True if the registry already held the breaker with another configuration, which it keeps. */
    final boolean isUserConfigured;

    private final Supplier<CircuitBreakerOptions> options;

    BreakerSetup(String name, Supplier<CircuitBreakerOptions> options, boolean reloadable) {
        this.name = name;
        this.options = options;
        CircuitBreakerOptions initial = options.get();
        CircuitBreakerConfig config = reloadable || Boolean.TRUE.equals(initial.adaptive())
                ? PASSIVE
                : singleProbeConfig()
                        .slidingWindowType(CircuitBreakerConfig.SlidingWindowType.COUNT_BASED)
                        .slidingWindowSize(initial.threshold())
                        .minimumNumberOfCalls(initial.threshold())
                        .waitDurationInOpenState(initial.halfOpenAfter())
                        .build();
        registry = initial.registry();
        breaker = registry == null ? CircuitBreaker.of(name, config) : registry.circuitBreaker(name, config);
        isPassive = breaker.getCircuitBreakerConfig().equals(PASSIVE);
        isUserConfigured = !isPassive && !breaker.getCircuitBreakerConfig().equals(config);
    }

    private static CircuitBreakerConfig.Builder singleProbeConfig() {
        return CircuitBreakerConfig.custom()
                .failureRateThreshold(100)
                .slowCallDurationThreshold(NEVER)
                .permittedNumberOfCallsInHalfOpenState(1);
    }

    /** False for the states that only a user can put a breaker in. */
    static boolean isAutomatic(State state) {
        return state == State.CLOSED || state == State.OPEN || state == State.HALF_OPEN;
    }

    /** True if a user can read the breaker's events and metrics, so that even healthy and refused calls must show. */
    boolean recordsEveryCall() {
        return registry != null;
    }

    boolean isAdaptive() {
        return isPassive && Boolean.TRUE.equals(options.get().adaptive());
    }

    int threshold() {
        return options.get().threshold();
    }

    long halfOpenAfterNanos() {
        return options.get().halfOpenAfter().toNanos();
    }

    /** After this time a unary probe counts as lost, and a streaming probe as a success. */
    long probeTimeoutNanos() {
        return Math.max(halfOpenAfterNanos(), MIN_PROBE_TIMEOUT_NANOS);
    }
}
