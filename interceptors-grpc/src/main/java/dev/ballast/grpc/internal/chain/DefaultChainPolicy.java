package dev.ballast.grpc.internal.chain;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.pattern.PatternTable;
import dev.ballast.core.internal.pipeline.Memory;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.breaker.CircuitBreakerPolicy;
import dev.ballast.core.internal.stage.bulkhead.BulkheadPolicy;
import dev.ballast.core.internal.stage.errors.ErrorHandlerPolicy;
import dev.ballast.core.internal.stage.timeout.TimeoutPolicy;
import dev.ballast.core.internal.telemetry.CallMetricsPolicy;
import dev.ballast.grpc.internal.stage.fallback.FallbackPolicy;
import dev.ballast.grpc.internal.stage.retry.RetryInfos;
import dev.ballast.grpc.internal.stage.serializer.SerializerPolicy;
import dev.ballast.grpc.internal.stage.validation.ValidationPolicy;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The default chain, as one policy. Its order stands here and nowhere else. */
public final class DefaultChainPolicy implements Policy {
    private final Map<String, Variant> variants = new LinkedHashMap<>();
    private final PatternTable<Variant> table;
    private final Map<Object, Policy> byOptions = new HashMap<>();

    public DefaultChainPolicy(DefaultChainOptions options) {
        this(options, Memory.NONE);
    }

    DefaultChainPolicy(DefaultChainOptions options, Memory memory) {
        // A pattern that leaves a stage alone has the very same options, and so shares the policy and its state.

        table = new PatternTable<>(
                options.overrides().keySet().stream().map(MethodPattern::new).toList(), pattern -> {
                    Variant variant = new Variant(
                            pattern.text(),
                            options.overrides().getOrDefault(pattern.text(), options),
                            byOptions,
                            memory);
                    variants.put(pattern.text(), variant);
                    return variant;
                });
    }

    @Override
    public void install(Plan plan) {
        Variant variant = table.get(plan.method().name());
        List<Policy> policies = new ArrayList<>(variant.policies(plan.method().name()));
        policies.removeAll(variant.absentOn(plan.method().side()));
        // The fallback answers only what retry has given up on, which is to say that it runs around the retries.
        if (policies.contains(variant.retry) && policies.contains(variant.fallback)) {
            Collections.swap(policies, policies.indexOf(variant.retry), policies.indexOf(variant.fallback));
        }
        policies.add(0, new CallMetricsPolicy(variant.options));
        plan.installChain(policies, variant.options, variant.options.executor());
    }

    @Override
    public void takeOver() {
        byOptions.values().forEach(Policy::takeOver);
    }

    /** The stages of a method that keep no state, and check it when it is registered. */
    @Nullable
    Policy validation(String fullMethodName) {
        return table.get(fullMethodName).validation;
    }

    @Nullable
    SerializerPolicy serializer(String fullMethodName) {
        return (SerializerPolicy) table.get(fullMethodName).serializer;
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return table.get(fullMethodName).policies(fullMethodName).stream()
                .flatMap(policy -> policy.stages(fullMethodName).stream())
                .toList();
    }

    @Override
    public String toString() {
        StringJoiner text = new StringJoiner("; ");
        variants.forEach((pattern, variant) ->
                text.add(pattern.equals("*") ? variant.toString() : "for " + pattern + ": " + variant));
        return text.toString();
    }

    private static final class Variant {
        final DefaultChainOptions options;
        final @Nullable Policy retry;
        final @Nullable Policy fallback;
        final @Nullable Policy validation;
        final @Nullable Policy serializer;
        private final @Nullable Policy bulkhead;
        private final @Nullable Policy breaker;
        private final Map<Object, Policy> shared;
        private final List<Policy> all;
        private final List<Policy> forProbes;

        Variant(String pattern, DefaultChainOptions options, Map<Object, Policy> shared, Memory memory) {
            this.options = options;
            this.shared = shared;
            Policy errorHandler = policy(options.errorHandler(), ErrorHandlerPolicy::new);
            Policy timeout = policy(options.timeout(), TimeoutPolicy::new);
            bulkhead = policy(
                    options.bulkhead(),
                    BulkheadOptions::adaptive,
                    it -> it.toBuilder().adaptive(true).build(),
                    it -> new BulkheadPolicy(it, pattern, memory));
            breaker = policy(
                    options.circuitBreaker(),
                    CircuitBreakerOptions::adaptive,
                    it -> it.toBuilder().adaptive(true).build(),
                    it -> new CircuitBreakerPolicy(it, memory));
            retry = policy(
                    options.retry(),
                    RetryOptions::adaptive,
                    it -> it.toBuilder().adaptive(true).build(),
                    it -> RetryInfos.policy(it, pattern, memory));
            fallback = policy(options.fallback(), FallbackPolicy::new);
            validation = policy(options.validation(), ValidationPolicy::new);
            serializer = policy(options.serializer(), SerializerPolicy::new);
            all = enabled(errorHandler, timeout, bulkhead, breaker, retry, fallback, validation, serializer);
            forProbes = enabled(errorHandler, timeout, validation, serializer);
        }

        /** A busy server must still answer its probes. */
        List<Policy> policies(String fullMethodName) {
            boolean probe = fullMethodName.startsWith("grpc.health.") || fullMethodName.startsWith("grpc.reflection.");
            return probe ? forProbes : all;
        }

        private <O> @Nullable Policy policy(@Nullable O stage, Function<O, Policy> create) {
            return stage == null ? null : shared.computeIfAbsent(stage, key -> create.apply(stage));
        }

        /** A stage that does not say whether it is adaptive follows its chain. */
        private <O> @Nullable Policy policy(
                @Nullable O stage,
                Function<O, @Nullable Boolean> said,
                UnaryOperator<O> adapted,
                Function<O, Policy> create) {
            return stage != null && options.adaptive() && said.apply(stage) == null
                    ? shared.computeIfAbsent(List.of("adaptive", stage), key -> create.apply(adapted.apply(stage)))
                    : policy(stage, create);
        }

        List<Policy> absentOn(Side side) {
            return enabled(
                    options.bulkhead(side) == null ? bulkhead : null,
                    options.circuitBreaker(side) == null ? breaker : null,
                    options.retry(side) == null ? retry : null);
        }

        private String describe(Policy policy) {
            return policy
                    + (absentOn(Side.CLIENT).contains(policy)
                            ? " on a server"
                            : absentOn(Side.SERVER).contains(policy) ? " on a client" : "");
        }

        private static List<Policy> enabled(@Nullable Policy... policies) {
            return Stream.of(policies).filter(Objects::nonNull).toList();
        }

        @Override
        public String toString() {
            return all.stream().map(this::describe).collect(Collectors.joining(" -> "));
        }
    }
}
