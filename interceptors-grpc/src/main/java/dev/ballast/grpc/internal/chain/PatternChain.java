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

/** The default chain's policies for the methods of one pattern. Only this class defines their order. */
final class PatternChain {
    final DefaultChainOptions options;
    final @Nullable Policy validation;
    final @Nullable SerializerPolicy serializer;

    private final Map<Object, Policy> policiesByOptions;

    /** The order that {@link #stages} and {@link #toString} report. */
    private final List<Policy> inDocumentedOrder = new ArrayList<>();

    // Execution order. The fallback is outside retry, so it only answers failures that retry has given up on.
    private final List<Policy> onServer;
    private final List<Policy> onClient;

    /** An overloaded server must still answer health checks and reflection, so no stage here sheds load. */
    private final List<Policy> onInfrastructure;

    /**
     * Patterns that do not override a stage have the same options object for it, so they share one policy through
     * {@code policiesByOptions}.
     */
    PatternChain(
            String pattern,
            DefaultChainOptions options,
            Map<Object, Policy> policiesByOptions,
            StateRegistry stateRegistry,
            SharedCredit retryCredit,
            Environment environment,
            FrameworkHooks hooks) {
        this.options = options;
        this.policiesByOptions = policiesByOptions;
        Policy logger = addPolicy(options.logger(), LoggerPolicy::new);
        Policy rateLimit = addPolicy(options.rateLimit(), it -> new RateLimitPolicy(it, pattern, stateRegistry));
        Policy errorHandler = addPolicy(options.errorHandler(), ErrorHandlerPolicy::new);
        Policy timeout = addPolicy(
                options.timeout(),
                it -> new TimeoutPolicy(it, hooks.deadlineReplacesDefaultTimeout() && !it.isDurationSet()));
        Policy bulkhead = addPolicy(options.bulkhead(), it -> new BulkheadPolicy(it, pattern, stateRegistry));
        Policy breaker = addPolicy(options.circuitBreaker(), it -> new CircuitBreakerPolicy(it, stateRegistry));
        Policy frameworkStage = hooks.insideBreaker(options);
        Policy retry = addPolicy(options.retry(), it -> RetryInfos.policy(it, pattern, stateRegistry, retryCredit));
        Policy fallback = addPolicy(options.fallback(), FallbackPolicy::new);
        validation = addPolicy(options.validation(), ValidationPolicy::new);
        serializer = (SerializerPolicy) addPolicy(options.serializer(), SerializerPolicy::new);
        Policy hedge = addPolicy(options.hedge(), it -> new HedgePolicy(it, pattern, stateRegistry));
        Policy fault = addPolicy(options.fault(), it -> new FaultPolicy(it, environment));

        onServer = withoutNulls(
                logger,
                rateLimit,
                errorHandler,
                timeout,
                options.bulkhead(Side.SERVER) == null ? null : bulkhead,
                options.circuitBreaker(Side.SERVER) == null ? null : breaker,
                frameworkStage,
                fallback,
                options.retry(Side.SERVER) == null ? null : retry,
                validation,
                serializer,
                fault);
        onClient = withoutNulls(
                logger,
                errorHandler,
                timeout,
                options.bulkhead(Side.CLIENT) == null ? null : bulkhead,
                breaker,
                frameworkStage,
                fallback,
                retry,
                validation,
                serializer,
                hedge,
                rateLimit,
                fault);
        onInfrastructure = withoutNulls(logger, errorHandler, timeout, frameworkStage, validation, serializer);
    }

    /** Returns the policies for a method, outermost first, in a new mutable list. */
    List<Policy> policies(Side side, String fullMethodName) {
        return new ArrayList<>(
                InfrastructureMethods.includes(fullMethodName)
                        ? onInfrastructure
                        : side == Side.SERVER ? onServer : onClient);
    }

    boolean spendsCredit(SharedCredit retryCredit, Side side) {
        return (side == Side.SERVER ? onServer : onClient)
                .stream().anyMatch(policy -> policy instanceof RetryPolicy retry && retry.usesCredit(retryCredit));
    }

    List<String> stages(String fullMethodName) {
        return (InfrastructureMethods.includes(fullMethodName) ? onInfrastructure : inDocumentedOrder)
                .stream()
                        .flatMap(policy -> policy.stages(fullMethodName).stream())
                        .toList();
    }

    /** Finds or creates a stage's policy and adds it to {@link #inDocumentedOrder}. Null if the stage is off. */
    private <O> @Nullable Policy addPolicy(@Nullable O configured, Function<O, Policy> create) {
        if (configured == null) {
            return null;
        }
        O effective = options.adaptive() ? AdaptiveSetting.inherit(configured) : configured;
        boolean inherited = !effective.equals(configured);
        Policy policy =
                policiesByOptions.computeIfAbsent(List.of(configured, inherited), key -> create.apply(effective));
        inDocumentedOrder.add(policy);
        return policy;
    }

    private static List<Policy> withoutNulls(@Nullable Policy... policies) {
        return Stream.of(policies).filter(Objects::nonNull).toList();
    }

    private String describe(Policy policy) {
        return policy
                + (!onClient.contains(policy) ? " on a server" : !onServer.contains(policy) ? " on a client" : "");
    }

    @Override
    public String toString() {
        return inDocumentedOrder.stream().map(this::describe).collect(Collectors.joining(" -> "));
    }
}
