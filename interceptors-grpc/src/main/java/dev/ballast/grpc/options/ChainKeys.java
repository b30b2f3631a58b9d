package dev.ballast.grpc.options;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.TimeoutOptions;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.grpc.internal.settings.CallerSetting;
import dev.ballast.grpc.internal.settings.SettingReader;
import dev.ballast.grpc.internal.settings.SettingValues;
import io.grpc.Status;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The key of each option that is neither a function nor an object. Users keep these in files, so none may change. */
final class ChainKeys {
    private static final List<StageKeys<?>> STAGES = List.of(
            new StageKeys<ErrorHandlerOptions.Builder>(
                            "error-handler",
                            ErrorHandlerOptions::builder,
                            DefaultChainOptions.Builder::errorHandler,
                            DefaultChainOptions.Builder::errorHandler)
                    .with("log-errors", SettingValues::flag, ErrorHandlerOptions.Builder::logErrors)
                    .with("include-stack-trace", SettingValues::flag, ErrorHandlerOptions.Builder::includeStackTrace),
            new StageKeys<TimeoutOptions.Builder>(
                            "timeout",
                            TimeoutOptions::builder,
                            DefaultChainOptions.Builder::timeout,
                            DefaultChainOptions.Builder::timeout)
                    .with("duration", SettingValues::duration, TimeoutOptions.Builder::duration)
                    .with("interrupt", SettingValues::flag, TimeoutOptions.Builder::interrupt)
                    .with("skip-streaming", SettingValues::flag, TimeoutOptions.Builder::skipStreaming),
            new StageKeys<BulkheadOptions.Builder>(
                            "bulkhead",
                            BulkheadOptions::builder,
                            DefaultChainOptions.Builder::bulkhead,
                            DefaultChainOptions.Builder::bulkhead)
                    .with("adaptive", SettingValues::flag, BulkheadOptions.Builder::adaptive)
                    .with("capacity", SettingValues::whole, BulkheadOptions.Builder::capacity)
                    .with("min-capacity", SettingValues::whole, BulkheadOptions.Builder::minCapacity)
                    .with("queue-size", SettingValues::whole, BulkheadOptions.Builder::queueSize)
                    .with("max-wait", SettingValues::duration, BulkheadOptions.Builder::maxWait)
                    .with("caller", CallerSetting::parse, BulkheadOptions.Builder::caller)
                    .with("per-method", SettingValues::flag, BulkheadOptions.Builder::perMethod)
                    .with("skip-streaming", SettingValues::flag, BulkheadOptions.Builder::skipStreaming),
            new StageKeys<CircuitBreakerOptions.Builder>(
                            "circuit-breaker",
                            CircuitBreakerOptions::builder,
                            DefaultChainOptions.Builder::circuitBreaker,
                            DefaultChainOptions.Builder::circuitBreaker)
                    .with("adaptive", SettingValues::flag, CircuitBreakerOptions.Builder::adaptive)
                    .with("threshold", SettingValues::whole, CircuitBreakerOptions.Builder::threshold)
                    .with("half-open-after", SettingValues::duration, CircuitBreakerOptions.Builder::halfOpenAfter)
                    .with(
                            "failure-codes",
                            SettingValues::codes,
                            (stage, codes) -> stage.failureCodes(codes.toArray(Status.Code[]::new)))
                    .with("skip-streaming", SettingValues::flag, CircuitBreakerOptions.Builder::skipStreaming),
            new StageKeys<RetryOptions.Builder>(
                            "retry",
                            RetryOptions::builder,
                            DefaultChainOptions.Builder::retry,
                            DefaultChainOptions.Builder::retry)
                    .with(
                            "budget-tokens",
                            SettingValues::whole,
                            (retry, tokens) ->
                                    retry.budget(tokens, retry.build().budgetRatio()))
                    .with(
                            "budget-ratio",
                            SettingValues::decimal,
                            (retry, ratio) -> retry.budget(retry.build().budgetTokens(), ratio))
                    .with("adaptive", SettingValues::flag, RetryOptions.Builder::adaptive)
                    .with("max-retries", SettingValues::whole, RetryOptions.Builder::maxRetries)
                    .with("initial-delay", SettingValues::duration, RetryOptions.Builder::initialDelay)
                    .with("max-delay", SettingValues::duration, RetryOptions.Builder::maxDelay)
                    .with("jitter", SettingValues::decimal, RetryOptions.Builder::jitter)
                    .with(
                            "retryable-codes",
                            SettingValues::codes,
                            (stage, codes) -> stage.retryableCodes(codes.toArray(Status.Code[]::new)))
                    .with("attempt-timeout", SettingValues::duration, RetryOptions.Builder::attemptTimeout)
                    .with("idempotent-only", SettingValues::flag, RetryOptions.Builder::idempotentOnly)
                    .with("skip-streaming", SettingValues::flag, RetryOptions.Builder::skipStreaming),
            new StageKeys<FallbackOptions.Builder>(
                            "fallback",
                            FallbackOptions::builder,
                            DefaultChainOptions.Builder::fallbackSettings,
                            DefaultChainOptions.Builder::fallback)
                    .with(
                            "codes",
                            SettingValues::codes,
                            (stage, codes) -> stage.codes(codes.toArray(Status.Code[]::new)))
                    .with("skip-streaming", SettingValues::flag, FallbackOptions.Builder::skipStreaming),
            new StageKeys<ValidationOptions.Builder>(
                            "validation",
                            ValidationOptions::builder,
                            DefaultChainOptions.Builder::validation,
                            DefaultChainOptions.Builder::validation)
                    .with("fail-fast", SettingValues::flag, ValidationOptions.Builder::failFast)
                    .with("validate-responses", SettingValues::flag, ValidationOptions.Builder::validateResponses),
            new StageKeys<SerializerOptions.Builder>(
                            "serializer",
                            SerializerOptions::builder,
                            DefaultChainOptions.Builder::serializer,
                            DefaultChainOptions.Builder::serializer)
                    .with("skip-grpc-services", SettingValues::flag, SerializerOptions.Builder::skipGrpcServices)
                    .with("always-emit-implicit", SettingValues::flag, SerializerOptions.Builder::alwaysEmitImplicit)
                    .with(
                            "ignore-unknown-fields",
                            SettingValues::flag,
                            SerializerOptions.Builder::ignoreUnknownFields));

    private ChainKeys() {}

    static Map<String, Function<String, Object>> parsers() {
        Map<String, Function<String, Object>> parsers = new LinkedHashMap<>();
        parsers.put("adaptive", SettingValues::flag);
        STAGES.forEach(stage -> parsers.putAll(stage.parsers()));

        return parsers;
    }

    static void apply(Map<?, ?> settings, DefaultChainOptions.Builder chain) {
        SettingReader reader = new SettingReader(settings, parsers());
        reader.patterns()
                .forEach(pattern -> chain.forMethods(pattern.text(), methods -> apply(reader, pattern, methods)));
        apply(reader, null, chain);
    }

    private static void apply(
            SettingReader reader, @Nullable MethodPattern methods, DefaultChainOptions.Builder chain) {
        if (reader.value(methods, "adaptive") instanceof Boolean adaptive) {
            chain.adaptive(adaptive);
        }
        STAGES.forEach(stage -> stage.apply(reader, methods, chain));
        reader.reportMistakes();
    }
}
