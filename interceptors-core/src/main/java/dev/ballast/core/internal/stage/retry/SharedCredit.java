package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.RetryOptions;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.PolicyState;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.time.Environment;
import java.util.List;
import java.util.function.Predicate;

/**
 * The {@link RetryCredit} for each server, which a chain's methods share. Every answer of a healthy backend earns it, also
 * where the method is never retried. For such a method, this is a policy that only earns.
 */
public final class SharedCredit implements Policy {
    private final RetryBudget.Terms terms;
    private final StateRegistry stateRegistry;
    private final PolicyState<PerHost<RetryCredit>> credits;

    /** Only the budget of {@code options} counts. */
    public SharedCredit(RetryOptions options, String pattern, StateRegistry stateRegistry) {
        this.terms = RetryBudget.Terms.of(options);
        this.stateRegistry = stateRegistry;
        this.credits = stateRegistry.state("credit", pattern);
    }

    /** This credit, unless the pattern's options have a budget of their own. */
    SharedCredit forPattern(RetryOptions options, String pattern) {
        return terms.equals(RetryBudget.Terms.of(options)) ? this : new SharedCredit(options, pattern, stateRegistry);
    }

    PerHost<RetryCredit> byHost(Plan plan) {
        Environment time = plan.environment();
        return credits.forSide(plan, () -> new PerHost<>(host -> new RetryCredit(time)));
    }

    @Override
    public void install(Plan plan) {
        earn(plan, failure -> false);
    }

    /** A failure that the user retries is trouble, whatever its code. */
    void earn(Plan plan, Predicate<Outcome> retryable) {
        PerHost<RetryCredit> byHost = byHost(plan);
        plan.add((call, next, reply) -> next.run(call, outcome -> {
            if (outcome.isHealthyAnswer()
                    && (outcome.isOk()
                            || (!call.root().failedLocally(outcome)
                                    && Pushback.of(outcome) == Pushback.ABSENT
                                    && !retryable.test(outcome)))) {
                byHost.of(call.root().host()).answered(terms);
            }
            reply.accept(outcome);
        }));
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of();
    }
}
