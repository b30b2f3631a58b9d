package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.RetryOptions;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.TokenBucket;

/** Limits retries, so that they do not multiply the load on a failing backend. */
interface RetryBudget extends PerHost.State {
    /** In thousandths of a token. Passed in with each use, since an update may change them. */
    record Amounts(int capacity, int earnedPerSuccess) {
        static Amounts of(RetryOptions options) {
            int earnedPerSuccess = (int) Math.round(options.budgetRatio() * TokenBucket.TOKEN);
            return new Amounts(options.budgetTokens() * TokenBucket.TOKEN, earnedPerSuccess);
        }
    }

    /** Records the success of a call to a method that can be retried. */
    void onSuccess(Amounts amounts);

    /** Records a retryable failure or a pushback of -1. Returns false if the budget forbids a retry. */
    boolean onFailure(Amounts amounts);

    /** Pays for a retry that is about to be scheduled. Returns false if the budget is used up. */
    boolean trySpend();
}
