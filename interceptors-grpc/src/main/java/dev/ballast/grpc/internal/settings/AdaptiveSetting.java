package dev.ballast.grpc.internal.settings;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.RetryOptions;

/** A stage that does not set {@code adaptive} itself inherits the setting from its chain. */
public final class AdaptiveSetting {
    private AdaptiveSetting() {}

    /** Returns the options that apply in the adaptive chain, which are the same object if nothing is inherited. */
    @SuppressWarnings("unchecked") // Each copy has the class of its original.
    public static <O> O inherit(O stageOptions) {
        if (stageOptions instanceof BulkheadOptions bulkhead && bulkhead.adaptive() == null) {
            return (O) bulkhead.toBuilder().adaptive(true).build();
        } else if (stageOptions instanceof CircuitBreakerOptions breaker && breaker.adaptive() == null) {
            return (O) breaker.toBuilder().adaptive(true).build();
        } else if (stageOptions instanceof RetryOptions retry && retry.adaptive() == null) {
            return (O) retry.toBuilder().adaptive(true).build();
        }
        return stageOptions;
    }
}
