package dev.ballast.core;

import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.grpc.Status;
import java.time.Duration;

/** Something that a stage did. Later releases may add kinds of event. */
public interface ChainEvent {
    /** {@return the side on which it happened} */
    Side side();

    /** {@return the full method name} */
    String method();

    /**
     * An attempt failed and another is scheduled.
     *
     * @param side the side on which it happened
     * @param method the full method name
     * @param attempt the number of the attempt that failed, from 1
     * @param status how it failed
     * @param delay the wait before the next attempt
     */
    record Retry(Side side, String method, int attempt, Status status, Duration delay) implements ChainEvent {}

    /**
     * A circuit breaker changed its state.
     *
     * @param side the side on which it happened
     * @param method the full method name
     * @param breaker the breaker's name: the method, on a client prefixed with the authority and a slash
     * @param from the state before
     * @param to the state now
     */
    record BreakerTransition(
            Side side, String method, String breaker, CircuitBreaker.State from, CircuitBreaker.State to)
            implements ChainEvent {}

    /**
     * An adaptive bulkhead changed its limit.
     *
     * @param side the side on which it happened
     * @param method the full name of the method whose call led to the change
     * @param pool the pool's name, as in its meters
     * @param from the previous concurrency limit
     * @param to the new concurrency limit
     */
    record LimitChange(Side side, String method, String pool, int from, int to) implements ChainEvent {}

    /**
     * An adaptive bulkhead changed its mode or cut its limit, and says why.
     *
     * @param side the side on which it happened
     * @param method the full name of a method that the decision concerns
     * @param pool the pool's name, as in its meters
     * @param mode the mode now: {@code open}, {@code queueing}, {@code stalled} or {@code shedding}
     * @param limit the current concurrency limit
     * @param reason a human-readable sentence, with the measurements behind the decision; its wording may change
     */
    record BulkheadDecision(Side side, String method, String pool, String mode, int limit, String reason)
            implements ChainEvent {}

    /**
     * A stage refused a call.
     *
     * @param side the side on which it happened
     * @param method the full method name
     * @param stage {@code bulkhead}, {@code circuitBreaker}, {@code rateLimit} or {@code validation}
     * @param status the refusal
     */
    record Refusal(Side side, String method, String stage, Status status) implements ChainEvent {}

    /**
     * The timeout stage ended a call.
     *
     * @param side the side on which it happened
     * @param method the full method name
     * @param duration the timeout that was exceeded
     */
    record Timeout(Side side, String method, Duration duration) implements ChainEvent {}

    /**
     * A fallback answered in place of a failure.
     *
     * @param side the side on which it happened
     * @param method the full method name
     * @param status the failure that the caller did not see
     */
    record Fallback(Side side, String method, Status status) implements ChainEvent {}

    /**
     * A second attempt starts because the first is slow.
     *
     * @param side the side
     * @param method the full method name
     * @param delay how long the first attempt has run
     */
    record Hedge(Side side, String method, Duration delay) implements ChainEvent {}
}
