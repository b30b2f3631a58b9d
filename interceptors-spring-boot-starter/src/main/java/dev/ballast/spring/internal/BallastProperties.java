package dev.ballast.spring.internal;

import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.NestedConfigurationProperty;

/** The keys as types, from which an IDE completes them, also under a channel's name or a pattern. Nothing binds it. */
@ConfigurationProperties("ballast")
public record BallastProperties(ChainKeys server, ChainKeys client, Map<String, ChainKeys> channels) {
    /**
     * Keys of one chain.
     *
     * @param enabled Whether there is a chain at all. A change takes a restart.
     * @param adaptive True for the adaptive chain, which is the default, and false for fixed limits.
     * @param methods Settings for the methods of a pattern, such as [pkg.Service/*].
     */
    public record ChainKeys(
            Boolean enabled,
            Boolean adaptive,
            Map<String, MethodKeys> methods,
            @NestedConfigurationProperty ErrorHandler errorHandler,
            @NestedConfigurationProperty Timeout timeout,
            @NestedConfigurationProperty Bulkhead bulkhead,
            @NestedConfigurationProperty CircuitBreaker circuitBreaker,
            @NestedConfigurationProperty Retry retry,
            @NestedConfigurationProperty Fallback fallback,
            @NestedConfigurationProperty Validation validation,
            @NestedConfigurationProperty Serializer serializer) {}

    /** Keys of one pattern. */
    public record MethodKeys(
            Boolean adaptive,
            @NestedConfigurationProperty ErrorHandler errorHandler,
            @NestedConfigurationProperty Timeout timeout,
            @NestedConfigurationProperty Bulkhead bulkhead,
            @NestedConfigurationProperty CircuitBreaker circuitBreaker,
            @NestedConfigurationProperty Retry retry,
            @NestedConfigurationProperty Fallback fallback,
            @NestedConfigurationProperty Validation validation,
            @NestedConfigurationProperty Serializer serializer) {}

    /**
     * Keys of errorHandler.
     *
     * @param enabled Whether the chain has this stage.
     * @param logErrors Whether failures are logged.
     * @param includeStackTrace Whether the log shows stack traces.
     */
    public record ErrorHandler(Boolean enabled, Boolean logErrors, Boolean includeStackTrace) {}

    /**
     * Keys of timeout.
     *
     * @param enabled Whether the chain has this stage.
     * @param duration Time that a call may take, with its queue and retries.
     * @param interrupt Whether a timeout interrupts the handler's thread.
     * @param skipStreaming Whether streaming calls bypass this stage.
     */
    public record Timeout(Boolean enabled, Duration duration, Boolean interrupt, Boolean skipStreaming) {}

    /**
     * Keys of bulkhead.
     *
     * @param enabled Whether the chain has this stage.
     * @param adaptive Whether the bulkhead finds its own limit.
     * @param capacity Calls that may run at once; the upper bound of an adaptive limit.
     * @param minCapacity Lower bound of an adaptive limit.
     * @param queueSize Calls that may wait.
     * @param maxWait Longest wait for a permit.
     * @param caller Who a call belongs to, for fair shares in an overload: peer, header:NAME, user or none.
     * @param perMethod Whether each method has a pool of its own.
     * @param skipStreaming Whether streaming calls bypass this stage.
     */
    public record Bulkhead(
            Boolean enabled,
            Boolean adaptive,
            Integer capacity,
            Integer minCapacity,
            Integer queueSize,
            Duration maxWait,
            String caller,
            Boolean perMethod,
            Boolean skipStreaming) {}

    /**
     * Keys of circuitBreaker.
     *
     * @param enabled Whether the chain has this stage.
     * @param adaptive Whether the breaker judges a share of failures.
     * @param threshold Failures that open the breaker.
     * @param halfOpenAfter Time until a probe; the longest such time if adaptive.
     * @param failureCodes Codes that count as failures.
     * @param skipStreaming Whether streaming calls bypass this stage.
     */
    public record CircuitBreaker(
            Boolean enabled,
            Boolean adaptive,
            Integer threshold,
            Duration halfOpenAfter,
            List<Status.Code> failureCodes,
            Boolean skipStreaming) {}

    /**
     * Keys of retry.
     *
     * @param enabled Whether the chain has this stage.
     * @param adaptive Whether retries need credit that successes earn.
     * @param maxRetries Attempts after the first.
     * @param initialDelay Wait before the first retry.
     * @param maxDelay Longest wait before a retry.
     * @param jitter Share by which a wait varies at random.
     * @param retryableCodes Codes that are retried.
     * @param attemptTimeout Time that one attempt may take.
     * @param idempotentOnly Whether only idempotent methods are retried.
     * @param budgetTokens Size of the retry budget.
     * @param budgetRatio Tokens that a success earns.
     * @param skipStreaming Whether streaming calls bypass this stage.
     */
    public record Retry(
            Boolean enabled,
            Boolean adaptive,
            Integer maxRetries,
            Duration initialDelay,
            Duration maxDelay,
            Double jitter,
            List<Status.Code> retryableCodes,
            Duration attemptTimeout,
            Boolean idempotentOnly,
            Integer budgetTokens,
            Double budgetRatio,
            Boolean skipStreaming) {}

    /**
     * Keys of fallback.
     *
     * @param enabled Whether the chain has this stage.
     * @param codes Codes that a customizer's fallback answers.
     * @param skipStreaming Whether streaming calls bypass this stage.
     */
    public record Fallback(Boolean enabled, List<Status.Code> codes, Boolean skipStreaming) {}

    /**
     * Keys of validation.
     *
     * @param enabled Whether the chain has this stage.
     * @param failFast Whether only the first violation is reported.
     * @param validateResponses Whether responses are checked too.
     */
    public record Validation(Boolean enabled, Boolean failFast, Boolean validateResponses) {}

    /**
     * Keys of serializer.
     *
     * @param enabled Whether the chain has this stage.
     * @param skipGrpcServices Whether a client keeps to binary protobuf.
     * @param alwaysEmitImplicit Whether JSON shows fields that have their default value.
     * @param ignoreUnknownFields Whether JSON may hold unknown fields.
     */
    public record Serializer(
            Boolean enabled, Boolean skipGrpcServices, Boolean alwaysEmitImplicit, Boolean ignoreUnknownFields) {}
}
