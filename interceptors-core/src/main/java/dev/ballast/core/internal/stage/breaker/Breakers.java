package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerConfig;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import java.time.Duration;
import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;

/** Creates Resilience4j breakers that mean "so many failures in a row, then one probe". */
final class Breakers {
    /** Resilience4j has no switch for tripping on slow calls. */
    private static final Duration NEVER = Duration.ofDays(36_500);

    /** Its window never has enough calls to judge, and its open wait never ends. */
    private static final CircuitBreakerConfig PASSIVE = oneProbe()
            .slidingWindowType(CircuitBreakerConfig.SlidingWindowType.TIME_BASED)
            .slidingWindowSize(1)
            .minimumNumberOfCalls(Integer.MAX_VALUE)
            .waitDurationInOpenState(NEVER)
            .build();

    private static final Set<CircuitBreaker> LOGGED =
            Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

    private Breakers() {}

    /** True for the first to ask: chains that share a registry share its breakers, and only one of them should log. */
    static boolean claimLogging(CircuitBreaker breaker) {
        return LOGGED.add(breaker);
    }

    /** Whether a breaker leaves all decisions to its gates, which can take other options at any time. */
    static boolean isPassive(CircuitBreaker breaker) {
        return breaker.getCircuitBreakerConfig().equals(PASSIVE);
    }

    static CircuitBreakerConfig config(CircuitBreakerOptions options, boolean updatable) {
        return updatable || Boolean.TRUE.equals(options.adaptive())
                ? PASSIVE
                : oneProbe()
                        .slidingWindowType(CircuitBreakerConfig.SlidingWindowType.COUNT_BASED)
                        .slidingWindowSize(options.threshold())
                        .minimumNumberOfCalls(options.threshold())
                        .waitDurationInOpenState(options.halfOpenAfter())
                        .build();
    }

    private static CircuitBreakerConfig.Builder oneProbe() {
        return CircuitBreakerConfig.custom()
                .failureRateThreshold(100)
                .slowCallDurationThreshold(NEVER)
                .permittedNumberOfCallsInHalfOpenState(1);
    }

    /** A breaker that the user's registry holds under this name already keeps its own configuration. */
    static CircuitBreaker create(String name, CircuitBreakerOptions options, CircuitBreakerConfig config) {
        CircuitBreakerRegistry registry = options.registry();
        return registry == null ? CircuitBreaker.of(name, config) : registry.circuitBreaker(name, config);
    }
}
