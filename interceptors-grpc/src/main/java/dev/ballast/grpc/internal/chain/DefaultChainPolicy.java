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

/** The default chain as one policy. It has a {@link PatternChain} for {@code *} and for each overridden pattern. */
public final class DefaultChainPolicy implements Policy {
    final DefaultChainOptions options;

    private final FrameworkHooks hooks;
    private final SharedCredit retryCredit;
    private final Map<String, PatternChain> chainsByPattern = new LinkedHashMap<>();
    private final PatternTable<PatternChain> chainsByMethod;
    private final Map<Object, Policy> policiesByOptions = new HashMap<>();
    private final AtomicBoolean installedOnServer = new AtomicBoolean();

    public DefaultChainPolicy(DefaultChainOptions options) {
        this(options, StateRegistry.NONE, Environment.current(), FrameworkHooks.NONE);
    }

    DefaultChainPolicy(
            DefaultChainOptions options, StateRegistry stateRegistry, Environment environment, FrameworkHooks hooks) {
        this.options = options;
        this.hooks = hooks;
        retryCredit = new SharedCredit(
                Objects.requireNonNullElseGet(options.retry(), RetryOptions.builder()::build), "*", stateRegistry);
        chainsByMethod = new PatternTable<>(
                options.overrides().keySet().stream().map(MethodPattern::new).toList(), pattern -> {
                    PatternChain chain = new PatternChain(
                            pattern.text(),
                            options.overrides().getOrDefault(pattern.text(), options),
                            policiesByOptions,
                            stateRegistry,
                            retryCredit,
                            environment,
                            hooks);
                    chainsByPattern.put(pattern.text(), chain);
                    return chain;
                });
    }

    @Override
    public void install(Plan plan) {
        MethodInfo method = plan.method();
        if (method.side() == Side.SERVER && !installedOnServer.getAndSet(true)) {
            // A chain does not know that it is on a server until it is installed.
            ChainLog.warnOfImpliedStages(chainsByPattern);
        }
        PatternChain chain = forMethod(method.name());
        List<Policy> policies = chain.policies(method.side(), method.name());
        policies.add(0, new CallMetricsPolicy(chain.options));
        plan.tagMeters(hooks.meterTags());
        plan.installChain(policies, chain.options, chain.options.executor());
        if (!chain.spendsCredit(retryCredit, method.side())
                && chainsByPattern.values().stream()
                        .anyMatch(other -> other.spendsCredit(retryCredit, method.side()))) {
            // This method's healthy answers earn retry credit that the methods of another pattern spend.
            retryCredit.addEarningStage(plan);
        }
    }

    @Override
    public void activate() {
        policiesByOptions.values().forEach(Policy::activate);
    }

    PatternChain forMethod(String fullMethodName) {
        return chainsByMethod.get(fullMethodName);
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return forMethod(fullMethodName).stages(fullMethodName);
    }

    @Override
    public String toString() {
        StringJoiner text = new StringJoiner("; ");
        chainsByPattern.forEach(
                (pattern, chain) -> text.add(pattern.equals("*") ? chain.toString() : "for " + pattern + ": " + chain));
        return text.toString();
    }
}
