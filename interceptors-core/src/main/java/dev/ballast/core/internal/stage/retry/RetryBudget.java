package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.RetryOptions;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.TokenBucket;

/** What keeps retries from multiplying the load on a backend that is in trouble. */
interface RetryBudget extends PerHost.State {
    /** The options' numbers in thousandths of a token. They come with each use, since an update may change them. */
    record Terms(int full, int earning) {
        static Terms of(RetryOptions options) {
            int earning = (int) Math.round(options.budgetRatio() * TokenBucket.TOKEN);
            return new Terms(options.budgetTokens() * TokenBucket.TOKEN, earning);
        }
    }

    /** A call that could have been retried has succeeded. */
    void succeeded(Terms terms);

    /** Hears of a failure that speaks of trouble, and tells whether a retry can be afforded. */
    boolean failed(Terms terms);

    /** Pays for a retry that is about to be scheduled. False if there is nothing to pay with. */
    boolean spend();
}
