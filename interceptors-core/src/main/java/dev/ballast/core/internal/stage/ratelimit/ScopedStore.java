package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.RateLimitStore;
import java.time.Duration;
import java.util.concurrent.CompletionStage;

/** Keeps the counts of one limit apart from those of other limits that have inherited the same store. */
public record ScopedStore(RateLimitStore store, String scope) implements RateLimitStore {
    @Override
    public CompletionStage<Lease> lease(String key, int limit, Duration period, int wanted) {
        String side = key.split(":", 2)[0];
        // A caller's key is digested from an even number of bytes, so with one byte more no caller can imitate a scope.
        return store.lease(side + ":" + Limiters.digest(scope + " " + key, 1), limit, period, wanted);
    }

    @Override
    public String toString() {
        return store + " for " + scope;
    }
}
