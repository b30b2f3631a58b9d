package dev.ballast.benchmarks.peers;

import io.github.resilience4j.bulkhead.Bulkhead;
import io.github.resilience4j.bulkhead.BulkheadConfig;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerConfig;
import io.github.resilience4j.core.IntervalFunction;
import io.github.resilience4j.retry.Retry;
import io.github.resilience4j.retry.RetryConfig;
import io.github.resilience4j.timelimiter.TimeLimiter;
import java.time.Duration;
import java.util.concurrent.CompletionStage;
import java.util.function.Supplier;

/** Resilience4j with Ballast's default values. */
public final class Resilience4jPeer {
    private Resilience4jPeer() {}

    /** The four non-blocking decorators, built once, in the library's own order. */
    public static <T> Supplier<CompletionStage<T>> decorate(Supplier<CompletionStage<T>> work, CircuitBreaker breaker) {
        Retry retry = Retry.of(
                "peer",
                RetryConfig.custom()
                        .maxAttempts(4)
                        .intervalFunction(IntervalFunction.ofExponentialRandomBackoff(Duration.ofMillis(200), 2, 0.2))
                        .retryExceptions(IllegalStateException.class)
                        .build());
        Supplier<CompletionStage<T>> limited = Bulkhead.decorateCompletionStage(bulkhead(), work);
        Supplier<CompletionStage<T>> timed =
                TimeLimiter.of(Duration.ofSeconds(30)).decorateCompletionStage(Timers.SHARED, limited);
        return Retry.decorateCompletionStage(retry, Timers.SHARED, breaker.decorateCompletionStage(timed));
    }

    /** A breaker that refuses without building a stack trace. */
    public static CircuitBreaker breaker() {
        return CircuitBreaker.of(
                "peer",
                CircuitBreakerConfig.custom()
                        .slidingWindowSize(5)
                        .minimumNumberOfCalls(5)
                        .failureRateThreshold(100)
                        .permittedNumberOfCallsInHalfOpenState(1)
                        .waitDurationInOpenState(Duration.ofSeconds(30))
                        .writableStackTraceEnabled(false)
                        .build());
    }

    static Bulkhead bulkhead() {
        return Bulkhead.of(
                "peer", BulkheadConfig.custom().maxConcurrentCalls(10).build());
    }
}
