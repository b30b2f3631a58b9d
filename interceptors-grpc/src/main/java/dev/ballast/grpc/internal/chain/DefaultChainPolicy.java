package dev.ballast.grpc.internal.chain;

import dev.ballast.core.RetryOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.pattern.PatternTable;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.retry.SharedCredit;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.telemetry.CallMetricsPolicy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.concurrent.atomic.AtomicBoolean;

/** The default chain, as one policy. It has a {@link Variant} for each pattern of {@code forMethods}. */
public final class DefaultChainPolicy implements Policy {
    final DefaultChainOptions options;

    private final Installation installation;
    private final SharedCredit credit;
    private final Map<String, Variant> variants = new LinkedHashMap<>();
    private final PatternTable<Variant> table;
    private final Map<Object, Policy> byOptions = new HashMap<>();
    private final AtomicBoolean onServer = new AtomicBoolean();

    public DefaultChainPolicy(DefaultChainOptions options) {
        this(options, StateRegistry.NONE, Environment.current(), Installation.BY_HAND);
    }

    DefaultChainPolicy(
            DefaultChainOptions options,
            StateRegistry stateRegistry,
            Environment environment,
            Installation installation) {
        this.options = options;
        this.installation = installation;
        credit = new SharedCredit(
                Objects.requireNonNullElseGet(options.retry(), RetryOptions.builder()::build), "*", stateRegistry);
        table = new PatternTable<>(
                options.overrides().keySet().stream().map(MethodPattern::new).toList(), pattern -> {
                    Variant variant = new Variant(
                            pattern.text(),
                            options.overrides().getOrDefault(pattern.text(), options),
                            byOptions,
                            stateRegistry,
                            credit,
                            environment,
                            installation);
                    variants.put(pattern.text(), variant);
                    return variant;
                });
    }

    @Override
    public void install(Plan plan) {
        MethodInfo method = plan.method();
        if (method.side() == Side.SERVER && !onServer.getAndSet(true)) {
            // A chain does not know that it is on a server until it is installed.
            ChainLog.warnOfImpliedStages(variants);
        }
        Variant variant = table.get(method.name());
        List<Policy> policies = variant.policies(method.side(), method.name());
        policies.add(0, new CallMetricsPolicy(variant.options));
        if (!variant.spends(credit, method.side())
                && variants.values().stream().anyMatch(other -> other.spends(credit, method.side()))) {
            policies.add(credit);
        }
        plan.tagMeters(installation.meterTags());
        plan.installChain(policies, variant.options, variant.options.executor());
    }

    @Override
    public void takeOver() {
        byOptions.values().forEach(Policy::takeOver);
    }

    Variant forMethod(String fullMethodName) {
        return table.get(fullMethodName);
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return table.get(fullMethodName).stages(fullMethodName);
    }

    @Override
    public String toString() {
        StringJoiner text = new StringJoiner("; ");
        variants.forEach((pattern, variant) ->
                text.add(pattern.equals("*") ? variant.toString() : "for " + pattern + ": " + variant));
        return text.toString();
    }
}
