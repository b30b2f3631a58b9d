package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.internal.pipeline.HostStates;

/** What keeps retries from multiplying the load on a backend that is in trouble. */
interface RetryBudget extends HostStates.State {
    void succeeded();

    /** Hears of a failure that speaks of trouble, and tells whether a retry can be afforded. */
    boolean failed();

    /** Pays for a retry that is about to be scheduled. False if there is nothing to pay with. */
    boolean spend();
}
