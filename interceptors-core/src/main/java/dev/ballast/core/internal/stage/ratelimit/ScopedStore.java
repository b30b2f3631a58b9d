package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.RateLimitStore;
import java.time.Duration;
import java.util.concurrent.CompletionStage;

/** Adds a scope to each key, so that limits that inherit the same store do not share their counts. */
public record ScopedStore(RateLimitStore store, String scope) implements RateLimitStore {
    @Override
    public CompletionStage<Lease> lease(String key, int limit, Duration period, int wanted) {
        String side = key.split(":", 2)[0];
        // A caller's key is hashed from an even number of bytes. The extra byte keeps it from imitating a scoped key.
        return store.lease(side + ":" + Limiters.digest(scope + " " + key, 1), limit, period, wanted);
    }

    @Override
    public String toString() {
        return store + " for " + scope;
    }
}
