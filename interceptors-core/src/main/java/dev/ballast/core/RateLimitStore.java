package dev.ballast.core;

import dev.ballast.core.internal.option.Require;
import java.time.Duration;
import java.util.concurrent.CompletionStage;

/** Counts the calls of a rate limit that several processes share. */
@FunctionalInterface
public interface RateLimitStore {
    /**
     * Takes permits from a key's current period, in one atomic step. A period begins with the first request after the
     * previous period has ended, by the store's own clock. This must not block.
     *
     * @param key {@code server} or {@code client}; for a limit by key also a colon and 64 hexadecimal digits
     * @param limit the permits that one period has, for all processes together
     * @param period the length of a period
     * @param wanted the permits to take; zero is a probe of whether the store works
     * @return the lease. If this fails or times out, the store is considered down
     */
    CompletionStage<Lease> lease(String key, int limit, Duration period, int wanted);

    /**
     * Permits that are valid until their period ends.
     *
     * @param permits as many as were wanted, or all that were left
     * @param remaining the time until the period ends, too short by a millisecond at most
     */
    record Lease(int permits, Duration remaining) {
        /**
         * Checks the values.
         *
         * @param permits not negative
         * @param remaining from zero to 3650 days
         */
        public Lease {
            Require.between("permits", permits, 0, Integer.MAX_VALUE);
            if (Require.present("remaining", remaining).isNegative() || remaining.toDays() > 3650) {
                throw Require.invalid("remaining", "between 0 and 3650 days", remaining);
            }
        }
    }
}
