package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.RetryOptions;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.PolicyState;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.time.Environment;
import java.util.function.Predicate;

/** Holds the {@link RetryCredit} for each host, which all methods of a chain share and earn. */
public final class SharedCredit {
    private final RetryBudget.Amounts amounts;
    private final StateRegistry stateRegistry;
    private final PolicyState<PerHost<RetryCredit>> credits;

    /** Reads only the budget settings of {@code options}. */
    public SharedCredit(RetryOptions options, String pattern, StateRegistry stateRegistry) {
        this.amounts = RetryBudget.Amounts.of(options);
        this.stateRegistry = stateRegistry;
        this.credits = stateRegistry.state("credit", pattern);
    }

    /** Returns this credit, or a separate one if the pattern's options have a different budget. */
    SharedCredit forPattern(RetryOptions options, String pattern) {
        boolean sameBudget = amounts.equals(RetryBudget.Amounts.of(options));
        return sameBudget ? this : new SharedCredit(options, pattern, stateRegistry);
    }

    PerHost<RetryCredit> byHost(Plan plan) {
        Environment time = plan.environment();
        return credits.forSide(plan, () -> new PerHost<>(host -> new RetryCredit(time)));
    }

    /** Lets a method earn credit although no retry policy of its own spends this credit. */
    public void addEarningStage(Plan plan) {
        addEarningStage(plan, failure -> false);
    }

    /** A failure that is {@code retryable} earns nothing, whatever its code. */
    void addEarningStage(Plan plan, Predicate<Outcome> retryable) {
        PerHost<RetryCredit> byHost = byHost(plan);
        plan.add((call, next, reply) -> next.run(call, outcome -> {
            if (outcome.isHealthyAnswer()
                    && (outcome.isOk()
                            || (!call.root().failedLocally(outcome)
                                    && Pushback.of(outcome) == Pushback.ABSENT
                                    && !retryable.test(outcome)))) {
                byHost.of(call.root().host()).onHealthyResponse(amounts);
            }
            reply.accept(outcome);
        }));
    }
}
