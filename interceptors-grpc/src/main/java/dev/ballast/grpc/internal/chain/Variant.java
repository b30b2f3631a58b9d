package dev.ballast.grpc.internal.chain;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pattern.InfrastructureMethods;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.breaker.CircuitBreakerPolicy;
import dev.ballast.core.internal.stage.bulkhead.BulkheadPolicy;
import dev.ballast.core.internal.stage.errors.ErrorHandlerPolicy;
import dev.ballast.core.internal.stage.fault.FaultPolicy;
import dev.ballast.core.internal.stage.hedge.HedgePolicy;
import dev.ballast.core.internal.stage.retry.RetryPolicy;
import dev.ballast.core.internal.stage.retry.SharedCredit;
import dev.ballast.core.internal.stage.timeout.TimeoutPolicy;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.settings.AdaptiveSetting;
import dev.ballast.grpc.internal.stage.fallback.FallbackPolicy;
import dev.ballast.grpc.internal.stage.logger.LoggerPolicy;
import dev.ballast.grpc.internal.stage.ratelimit.RateLimitPolicy;
import dev.ballast.grpc.internal.stage.retry.RetryInfos;
import dev.ballast.grpc.internal.stage.serializer.SerializerPolicy;
import dev.ballast.grpc.internal.stage.validation.ValidationPolicy;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The default chain's policies for the methods of one pattern. Their order stands here and nowhere else. */
final class Variant {
    final DefaultChainOptions options;
    final @Nullable Policy validation;
    final @Nullable SerializerPolicy serializer;

    private final Map<Object, Policy> byOptions;

    /** In the order in which the docs name them. */
    private final List<Policy> listed = new ArrayList<>();

    // In the order in which they run. The fallback runs around the retries, and so answers only what they give up on.
    private final List<Policy> onServer;
    private final List<Policy> onClient;

    /** A busy server must still answer its health checks and reflection calls, so these have only the harmless stages. */
    private final List<Policy> forProbes;

    /** A pattern that leaves a stage alone has the very same options, and so shares its policy in {@code byOptions}. */
    Variant(
            String pattern,
            DefaultChainOptions options,
            Map<Object, Policy> byOptions,
            StateRegistry stateRegistry,
            SharedCredit credit,
            Environment environment,
            Installation installation) {
        this.options = options;
        this.byOptions = byOptions;
        Policy logger = policy(options.logger(), LoggerPolicy::new);
        Policy rateLimit = policy(options.rateLimit(), it -> new RateLimitPolicy(it, pattern, stateRegistry));
        Policy errorHandler = policy(options.errorHandler(), ErrorHandlerPolicy::new);
        Policy timeout = policy(
                options.timeout(),
                it -> new TimeoutPolicy(it, installation.deadlineReplacesDefaultTimeout() && !it.isDurationSet()));
        Policy bulkhead = policy(options.bulkhead(), it -> new BulkheadPolicy(it, pattern, stateRegistry));
        Policy breaker = policy(options.circuitBreaker(), it -> new CircuitBreakerPolicy(it, stateRegistry));
        Policy framework = installation.insideBreaker(options);
        Policy retry = policy(options.retry(), it -> RetryInfos.policy(it, pattern, stateRegistry, credit));
        Policy fallback = policy(options.fallback(), FallbackPolicy::new);
        validation = policy(options.validation(), ValidationPolicy::new);
        serializer = (SerializerPolicy) policy(options.serializer(), SerializerPolicy::new);
        Policy hedge = policy(options.hedge(), it -> new HedgePolicy(it, pattern, stateRegistry));
        Policy fault = policy(options.fault(), it -> new FaultPolicy(it, environment));

        onServer = enabled(
                logger,
                rateLimit,
                errorHandler,
                timeout,
                options.bulkhead(Side.SERVER) == null ? null : bulkhead,
                options.circuitBreaker(Side.SERVER) == null ? null : breaker,
                framework,
                fallback,
                options.retry(Side.SERVER) == null ? null : retry,
                validation,
                serializer,
                fault);
        onClient = enabled(
                logger,
                errorHandler,
                timeout,
                options.bulkhead(Side.CLIENT) == null ? null : bulkhead,
                breaker,
                framework,
                fallback,
                retry,
                validation,
                serializer,
                hedge,
                rateLimit,
                fault);
        forProbes = enabled(logger, errorHandler, timeout, framework, validation, serializer);
    }

    /** The policies that a method's calls pass, outermost first. */
    List<Policy> policies(Side side, String fullMethodName) {
        return new ArrayList<>(
                InfrastructureMethods.includes(fullMethodName) ? forProbes : side == Side.SERVER ? onServer : onClient);
    }

    boolean spends(SharedCredit credit, Side side) {
        return (side == Side.SERVER ? onServer : onClient)
                .stream().anyMatch(policy -> policy instanceof RetryPolicy retry && retry.spends(credit));
    }

    List<String> stages(String fullMethodName) {
        return (InfrastructureMethods.includes(fullMethodName) ? forProbes : listed)
                .stream()
                        .flatMap(policy -> policy.stages(fullMethodName).stream())
                        .toList();
    }

    /** Finds or creates a stage's policy and adds it to {@link #listed}. Returns null if the stage is off. */
    private <O> @Nullable Policy policy(@Nullable O configured, Function<O, Policy> create) {
        if (configured == null) {
            return null;
        }
        O effective = options.adaptive() ? AdaptiveSetting.inherit(configured) : configured;
        boolean inherited = !effective.equals(configured);
        Policy policy = byOptions.computeIfAbsent(List.of(configured, inherited), key -> create.apply(effective));
        listed.add(policy);
        return policy;
    }

    private static List<Policy> enabled(@Nullable Policy... policies) {
        return Stream.of(policies).filter(Objects::nonNull).toList();
    }

    private String describe(Policy policy) {
        return policy
                + (!onClient.contains(policy) ? " on a server" : !onServer.contains(policy) ? " on a client" : "");
    }

    @Override
    public String toString() {
        return listed.stream().map(this::describe).collect(Collectors.joining(" -> "));
    }
}
