package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerConfig;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;

/** Creates Resilience4j breakers that mean "so many failures in a row, then one probe". */
final class Breakers {
    /** Resilience4j has no switch for tripping on slow calls. */
    private static final Duration NEVER_SLOW = Duration.ofDays(36_500);

    private static final Set<CircuitBreaker> LOGGED =
            Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

    private Breakers() {}

    /** True for the first to ask: chains that share a registry share its breakers, and only one of them should log. */
    static boolean claimLogging(CircuitBreaker breaker) {
        return LOGGED.add(breaker);
    }

    /** A breaker that the user's registry holds under this name already keeps its own configuration. */
    static CircuitBreaker create(String name, CircuitBreakerOptions options, Environment time) {
        CircuitBreakerConfig config = CircuitBreakerConfig.custom()
                .slidingWindow(
                        options.threshold(), options.threshold(), CircuitBreakerConfig.SlidingWindowType.COUNT_BASED)
                .failureRateThreshold(100)
                .slowCallDurationThreshold(NEVER_SLOW)
                .permittedNumberOfCallsInHalfOpenState(1)
                .waitDurationInOpenState(options.halfOpenAfter())
                .clock(new SteadyClock(time, Instant.now().minusNanos(time.now()), ZoneOffset.UTC))
                .build();
        CircuitBreakerRegistry registry = options.registry();
        return registry == null ? CircuitBreaker.of(name, config) : registry.circuitBreaker(name, config);
    }

    /** The environment's clock, so that a jump of the wall clock neither holds a breaker open nor cuts its wait. */
    private static final class SteadyClock extends Clock {
        private final Environment time;
        private final Instant origin;
        private final ZoneId zone;

        SteadyClock(Environment time, Instant origin, ZoneId zone) {
            this.time = time;
            this.origin = origin;
            this.zone = zone;
        }

        @Override
        public Instant instant() {
            return origin.plusNanos(time.now());
        }

        @Override
        public ZoneId getZone() {
            return zone;
        }

        @Override
        public Clock withZone(ZoneId other) {
            return new SteadyClock(time, origin, other);
        }
    }
}
