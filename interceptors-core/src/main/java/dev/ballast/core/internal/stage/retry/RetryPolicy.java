package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.RetryOptions;
import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.PolicyState;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.timelimit.TimeLimit;
import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Installs the retry stage and the attempt timeout. */
public final class RetryPolicy implements Policy {
    private final RetryOptions options;
    private final RetryRules rules;

    /** Null if the policy is not adaptive, in which case each method has a {@link RetryThrottle}. */
    private final @Nullable SharedCredit credit;

    private final PolicyState<PerHost<RetryThrottle>> throttles;
    private final PolicyState<TimeLimit> attemptTimeouts = new PolicyState<>();

    public RetryPolicy(RetryOptions options) {
        this(options, details -> null, "*", StateRegistry.NONE, new SharedCredit(options, "*", StateRegistry.NONE));
    }

    /** {@code retryInfo} returns the delay in a status's details, or null. It needs protobuf, which core lacks. */
    public RetryPolicy(
            RetryOptions options,
            Function<byte[], @Nullable Duration> retryInfo,
            String pattern,
            StateRegistry stateRegistry,
            SharedCredit chainCredit) {
        this.options = options;
        this.credit = Boolean.TRUE.equals(options.adaptive()) ? chainCredit.forPattern(options, pattern) : null;
        this.throttles = stateRegistry.state("throttle");
        this.rules = new RetryRules(options, retryInfo);
    }

    @Override
    public void install(Plan plan) {
        MethodInfo method = plan.method();
        if (credit != null) {
            credit.addEarningStage(plan, rules::isRetryable);
        }
        if (plan.skips(options) || method.streamsRequests() || (options.idempotentOnly() && !method.idempotent())) {
            return;
        }
        if (options.maxRetries() > 0) {
            plan.set(AttemptOption.HOLD_HEADERS, true);
            plan.addForWholeCall(new RetryStage(plan, options, rules, budgets(plan)));
        }
        Duration attemptTimeout = options.attemptTimeout();
        if (attemptTimeout != null) {
            Status expired = Status.DEADLINE_EXCEEDED.withDescription(
                    "Attempt timeout after " + attemptTimeout.toMillis() + "ms");
            TimeLimit limit = attemptTimeouts.forSide(plan, () -> new TimeLimit(attemptTimeout, plan.environment()));
            plan.addForWholeCall(limit.stage(Outcome.of(expired, Outcome.Origin.ATTEMPT_TIMEOUT), () -> {}));
        }
    }

    private PerHost<? extends RetryBudget> budgets(Plan plan) {
        return credit != null
                ? credit.byHost(plan)
                : throttles.forMethod(plan, () -> new PerHost<>(host -> new RetryThrottle()));
    }

    public boolean usesCredit(SharedCredit shared) {
        return shared.equals(credit);
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("retry");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
