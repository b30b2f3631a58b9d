package dev.ballast.grpc.options;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.FaultOptions;
import dev.ballast.core.HedgeOptions;
import dev.ballast.core.ResilienceOptions;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.TimeoutOptions;
import dev.ballast.grpc.internal.settings.DurationText;
import dev.ballast.grpc.internal.settings.ValueType;
import dev.ballast.grpc.options.ChainStage.Default;
import io.grpc.Status;
import java.util.List;

/**
 * Describes each stage of the chain's builder and its setting keys. Settings parsing, the update log and the Spring
 * Boot starter's metadata are all derived from this class. Users keep keys in files, so a key must never change.
 */
final class ChainStages {
    static final ChainStage<LoggerOptions, LoggerOptions.Builder> LOGGER = new ChainStage<>(
            "logger",
            Default.OFF,
            LoggerOptions::builder,
            LoggerOptions::toBuilder,
            LoggerOptions.Builder::build,
            keys -> {
                keys.add(
                        "level",
                        ValueType.LEVEL,
                        LoggerOptions.Builder::level,
                        LoggerOptions::level,
                        "Level of the lines, which go to the logger dev.ballast.calls.");
                keys.add(
                        "skip-health-check",
                        ValueType.FLAG,
                        LoggerOptions.Builder::skipHealthCheck,
                        LoggerOptions::skipHealthCheck,
                        "Whether health checks go unlogged.");
                keys.add(
                        "payloads",
                        ValueType.FLAG,
                        LoggerOptions.Builder::payloads,
                        LoggerOptions::payloads,
                        "Whether headers and messages are logged too.");
            });

    static final ChainStage<RateLimitOptions, RateLimitOptions.Builder> RATE_LIMIT = new ChainStage<>(
            "rateLimit",
            Default.INCOMPLETE,
            RateLimitOptions::builder,
            RateLimitOptions::toBuilder,
            RateLimitOptions.Builder::build,
            keys -> {
                keys.add(
                        "limit",
                        ValueType.INTEGER,
                        RateLimitOptions.Builder::limit,
                        RateLimitOptions::limit,
                        "Calls that may start in one period.");
                keys.add(
                        "period",
                        ValueType.DURATION,
                        RateLimitOptions.Builder::period,
                        RateLimitOptions::period,
                        "Time after which the count starts anew.");
                keys.add(
                        "key",
                        ValueType.RATE_LIMIT_KEY,
                        RateLimitOptions.Builder::key,
                        RateLimitOptions::key,
                        "What has a limit of its own: method, peer, header:NAME, user or none.");
                keys.add(
                        "max-keys",
                        ValueType.INTEGER,
                        RateLimitOptions.Builder::maxKeys,
                        RateLimitOptions::maxKeys,
                        "Keys that can have a limit of their own at one time.");
                keys.add(
                        "store-timeout",
                        ValueType.DURATION,
                        RateLimitOptions.Builder::storeTimeout,
                        RateLimitOptions::storeTimeout,
                        "Longest wait for the store, which then counts as down.");
                keys.add(
                        "refuse-without-store",
                        ValueType.FLAG,
                        RateLimitOptions.Builder::refuseWithoutStore,
                        RateLimitOptions::refuseWithoutStore,
                        "Whether calls are refused while the store is down.");
                keys.addToUpdateLog("store", RateLimitOptions::store);
            });

    static final ChainStage<ErrorHandlerOptions, ErrorHandlerOptions.Builder> ERROR_HANDLER = new ChainStage<>(
            "errorHandler",
            Default.ON,
            ErrorHandlerOptions::builder,
            ErrorHandlerOptions::toBuilder,
            ErrorHandlerOptions.Builder::build,
            keys -> {
                keys.add(
                        "log-errors",
                        ValueType.FLAG,
                        ErrorHandlerOptions.Builder::logErrors,
                        ErrorHandlerOptions::logErrors,
                        "Whether failures are logged.");
                keys.add(
                        "include-stack-trace",
                        ValueType.FLAG,
                        ErrorHandlerOptions.Builder::includeStackTrace,
                        ErrorHandlerOptions::includeStackTrace,
                        "Whether the log shows stack traces.");
            });

    static final ChainStage<TimeoutOptions, TimeoutOptions.Builder> TIMEOUT = new ChainStage<>(
            "timeout",
            Default.ON,
            TimeoutOptions::builder,
            TimeoutOptions::toBuilder,
            TimeoutOptions.Builder::build,
            keys -> {
                keys.add(
                        "duration",
                        ValueType.DURATION,
                        TimeoutOptions.Builder::duration,
                        options -> DurationText.format(options.duration())
                                + (options.isDurationSet() ? "" : " by default"),
                        "Time that a call may take, with its queue and retries.");
                keys.add(
                        "interrupt",
                        ValueType.FLAG,
                        TimeoutOptions.Builder::interrupt,
                        TimeoutOptions::interrupt,
                        "Whether a timeout interrupts the handler's thread.");
                addSkipStreaming(keys);
            });

    static final ChainStage<BulkheadOptions, BulkheadOptions.Builder> BULKHEAD = new ChainStage<>(
            "bulkhead",
            Default.SERVER_IF_ADAPTIVE,
            BulkheadOptions::builder,
            BulkheadOptions::toBuilder,
            BulkheadOptions.Builder::build,
            keys -> {
                keys.addAdaptive(
                        BulkheadOptions.Builder::adaptive,
                        BulkheadOptions::adaptive,
                        "Whether the bulkhead finds its own limit.");
                keys.add(
                        "capacity",
                        ValueType.INTEGER,
                        BulkheadOptions.Builder::capacity,
                        BulkheadOptions::capacity,
                        "Calls that may run at once; the upper bound of an adaptive limit.");
                keys.add(
                        "min-capacity",
                        ValueType.INTEGER,
                        BulkheadOptions.Builder::minCapacity,
                        BulkheadOptions::minCapacity,
                        "Lower bound of an adaptive limit.");
                keys.add(
                        "queue-size",
                        ValueType.INTEGER,
                        BulkheadOptions.Builder::queueSize,
                        BulkheadOptions::queueSize,
                        "Calls that may wait.");
                keys.add(
                        "max-wait",
                        ValueType.DURATION,
                        BulkheadOptions.Builder::maxWait,
                        BulkheadOptions::maxWait,
                        "Longest wait for a permit.");
                keys.add(
                        "caller",
                        ValueType.CALLER,
                        BulkheadOptions.Builder::caller,
                        BulkheadOptions::caller,
                        "Who a call belongs to, for fair shares in an overload: peer, header:NAME, user or none.");
                keys.add(
                        "per-method",
                        ValueType.FLAG,
                        BulkheadOptions.Builder::perMethod,
                        BulkheadOptions::perMethod,
                        "Whether each method has a pool of its own.");
                addSkipStreaming(keys);
            });

    static final ChainStage<CircuitBreakerOptions, CircuitBreakerOptions.Builder> CIRCUIT_BREAKER = new ChainStage<>(
            "circuitBreaker",
            Default.CLIENT_IF_ADAPTIVE,
            CircuitBreakerOptions::builder,
            CircuitBreakerOptions::toBuilder,
            CircuitBreakerOptions.Builder::build,
            keys -> {
                keys.addAdaptive(
                        CircuitBreakerOptions.Builder::adaptive,
                        CircuitBreakerOptions::adaptive,
                        "Whether the breaker opens only when no call succeeds.");
                keys.add(
                        "threshold",
                        ValueType.INTEGER,
                        CircuitBreakerOptions.Builder::threshold,
                        CircuitBreakerOptions::threshold,
                        "Failures that open the breaker.");
                keys.add(
                        "half-open-after",
                        ValueType.DURATION,
                        CircuitBreakerOptions.Builder::halfOpenAfter,
                        CircuitBreakerOptions::halfOpenAfter,
                        "Time until a probe; the longest such time if adaptive.");
                keys.add(
                        "failure-codes",
                        ValueType.CODES,
                        (stage, codes) -> stage.failureCodes(codes.toArray(Status.Code[]::new)),
                        CircuitBreakerOptions::failureCodes,
                        "Codes that count as failures.");
                addSkipStreaming(keys);
            });

    static final ChainStage<RetryOptions, RetryOptions.Builder> RETRY = new ChainStage<>(
            "retry",
            Default.CLIENT_IF_ADAPTIVE,
            RetryOptions::builder,
            RetryOptions::toBuilder,
            RetryOptions.Builder::build,
            keys -> {
                keys.add(
                        "budget-tokens",
                        ValueType.INTEGER,
                        (retry, tokens) -> retry.budget(tokens, retry.build().budgetRatio()),
                        RetryOptions::budgetTokens,
                        "Size of the retry budget.");
                keys.add(
                        "budget-ratio",
                        ValueType.DECIMAL,
                        (retry, ratio) -> retry.budget(retry.build().budgetTokens(), ratio),
                        RetryOptions::budgetRatio,
                        "Tokens that a success earns.");
                keys.addAdaptive(
                        RetryOptions.Builder::adaptive,
                        RetryOptions::adaptive,
                        "Whether retries need credit that answers earn.");
                keys.add(
                        "max-retries",
                        ValueType.INTEGER,
                        RetryOptions.Builder::maxRetries,
                        RetryOptions::maxRetries,
                        "Attempts after the first.");
                keys.add(
                        "initial-delay",
                        ValueType.DURATION,
                        RetryOptions.Builder::initialDelay,
                        RetryOptions::initialDelay,
                        "Wait before the first retry.");
                keys.add(
                        "max-delay",
                        ValueType.DURATION,
                        RetryOptions.Builder::maxDelay,
                        RetryOptions::maxDelay,
                        "Longest wait before a retry.");
                keys.add(
                        "jitter",
                        ValueType.DECIMAL,
                        RetryOptions.Builder::jitter,
                        RetryOptions::jitter,
                        "Share by which a wait varies at random.");
                keys.add(
                        "retryable-codes",
                        ValueType.CODES,
                        (stage, codes) -> stage.retryableCodes(codes.toArray(Status.Code[]::new)),
                        RetryOptions::retryableCodes,
                        "Codes that are retried.");
                keys.add(
                        "attempt-timeout",
                        ValueType.DURATION,
                        RetryOptions.Builder::attemptTimeout,
                        RetryOptions::attemptTimeout,
                        "Time that one attempt may take.");
                keys.add(
                        "idempotent-only",
                        ValueType.FLAG,
                        RetryOptions.Builder::idempotentOnly,
                        RetryOptions::idempotentOnly,
                        "Whether only idempotent methods are retried.");
                addSkipStreaming(keys);
            });

    static final ChainStage<FallbackOptions, FallbackOptions.Builder> FALLBACK = new ChainStage<>(
            "fallback",
            Default.INCOMPLETE,
            FallbackOptions::builder,
            FallbackOptions::toBuilder,
            FallbackOptions.Builder::build,
            keys -> {
                keys.add(
                        "codes",
                        ValueType.CODES,
                        (stage, codes) -> stage.codes(codes.toArray(Status.Code[]::new)),
                        FallbackOptions::codes,
                        "Codes that the fallback answers. Its handler must come from code.");
                addSkipStreaming(keys);
            });

    static final ChainStage<ValidationOptions, ValidationOptions.Builder> VALIDATION = new ChainStage<>(
            "validation",
            Default.ON,
            ValidationOptions::builder,
            ValidationOptions::toBuilder,
            ValidationOptions.Builder::build,
            keys -> {
                keys.add(
                        "fail-fast",
                        ValueType.FLAG,
                        ValidationOptions.Builder::failFast,
                        ValidationOptions::failFast,
                        "Whether only the first violation is reported.");
                keys.add(
                        "validate-responses",
                        ValueType.FLAG,
                        ValidationOptions.Builder::validateResponses,
                        ValidationOptions::validateResponses,
                        "Whether responses are checked too.");
            });

    static final ChainStage<SerializerOptions, SerializerOptions.Builder> SERIALIZER = new ChainStage<>(
            "serializer",
            Default.ON,
            SerializerOptions::builder,
            SerializerOptions::toBuilder,
            SerializerOptions.Builder::build,
            keys -> {
                keys.add(
                        "skip-grpc-services",
                        ValueType.FLAG,
                        SerializerOptions.Builder::skipGrpcServices,
                        SerializerOptions::skipGrpcServices,
                        "Whether a client keeps to binary protobuf.");
                keys.add(
                        "always-emit-implicit",
                        ValueType.FLAG,
                        SerializerOptions.Builder::alwaysEmitImplicit,
                        SerializerOptions::alwaysEmitImplicit,
                        "Whether JSON shows fields that have their default value.");
                keys.add(
                        "ignore-unknown-fields",
                        ValueType.FLAG,
                        SerializerOptions.Builder::ignoreUnknownFields,
                        SerializerOptions::ignoreUnknownFields,
                        "Whether JSON may hold unknown fields.");
            });

    static final ChainStage<HedgeOptions, HedgeOptions.Builder> HEDGE = new ChainStage<>(
            "hedge", Default.OFF, HedgeOptions::builder, HedgeOptions::toBuilder, HedgeOptions.Builder::build, keys -> {
                keys.add(
                        "delay",
                        ValueType.DURATION,
                        HedgeOptions.Builder::delay,
                        HedgeOptions::delay,
                        "Fixed time until a client sends a second attempt, in place of the quantile.");
                keys.add(
                        "quantile",
                        ValueType.DECIMAL,
                        HedgeOptions.Builder::quantile,
                        HedgeOptions::quantile,
                        "Share of recent calls that a call must have outlasted.");
                keys.add(
                        "budget",
                        ValueType.DECIMAL,
                        HedgeOptions.Builder::budget,
                        HedgeOptions::budget,
                        "Hedges that one success pays for.");
                keys.add(
                        "methods",
                        ValueType.STRINGS,
                        (hedge, patterns) -> hedge.methods(patterns.toArray(String[]::new)),
                        HedgeOptions::methods,
                        "Patterns of further methods that are safe to run twice at once.");
            });

    static final ChainStage<FaultOptions, FaultOptions.Builder> FAULT = new ChainStage<>(
            "fault",
            Default.INCOMPLETE,
            FaultOptions::builder,
            FaultOptions::toBuilder,
            FaultOptions.Builder::build,
            keys -> {
                keys.add(
                        "rate",
                        ValueType.DECIMAL,
                        FaultOptions.Builder::rate,
                        FaultOptions::rate,
                        "Share of the calls that get the fault.");
                keys.add(
                        "status",
                        ValueType.CODE,
                        (fault, code) -> fault.status(code.toStatus()),
                        options -> options.status() == null
                                ? null
                                : options.status().getCode(),
                        "Code with which those calls fail.");
                keys.add(
                        "delay",
                        ValueType.DURATION,
                        FaultOptions.Builder::delay,
                        FaultOptions::delay,
                        "Time for which those calls are held back.");
                keys.add(
                        "until",
                        ValueType.INSTANT,
                        FaultOptions.Builder::until,
                        FaultOptions::until,
                        "Time at which the faults end.");
            });

    static final List<ChainStage<?, ?>> ALL = List.of(
            LOGGER,
            RATE_LIMIT,
            ERROR_HANDLER,
            TIMEOUT,
            BULKHEAD,
            CIRCUIT_BREAKER,
            RETRY,
            FALLBACK,
            VALIDATION,
            SERIALIZER,
            HEDGE,
            FAULT);

    private ChainStages() {}

    private static <O extends ResilienceOptions, B extends ResilienceOptions.Builder<B>> void addSkipStreaming(
            StageKeys<O, B> keys) {
        keys.add(
                "skip-streaming",
                ValueType.FLAG,
                ResilienceOptions.Builder::skipStreaming,
                ResilienceOptions::skipStreaming,
                "Whether streaming calls bypass this stage.");
    }
}
