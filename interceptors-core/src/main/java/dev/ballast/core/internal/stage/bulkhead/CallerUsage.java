package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.time.Environment;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * How much of the backend's time each caller has used lately, as a sum that decays exponentially. Only calls that have
 * to wait are counted. Thread-safe.
 */
final class CallerUsage {
    /** The callers that are remembered, at about 100 bytes each. Those who were last seen longest ago are forgotten. */
    static final int MOST_CALLERS = 4096;

    /** Nanoseconds in which usage fades to 1/e: long enough to even out chance, short enough to forgive a past flood. */
    private static final double MEMORY = 10e9;

    /** The multiplier of the FNV-1a hash. */
    private static final long HASH_PRIME = 0x100000001b3L;

    private final Environment time;

    /** Names are kept as hashes, since they may be long. The seed keeps a stranger from choosing a collision. */
    private final long seed;

    // Guarded by this object's lock. The map is in order of use.
    private final Map<Long, DecayingSum> byCaller = new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);
    private final DecayingSum total = new DecayingSum();
    private final DecayingSum settledCalls = new DecayingSum();
    private final DecayingSum settledNanos = new DecayingSum();

    CallerUsage(Environment time) {
        this.time = time;
        this.seed = Double.doubleToLongBits(time.random());
    }

    /** Charges a caller for one call of mean cost, until the call's true cost is known. */
    Charge charge(String caller) {
        long hash = caller.chars().asLongStream().reduce(seed, (sum, next) -> (sum ^ next) * HASH_PRIME);
        synchronized (this) {
            DecayingSum account = byCaller.computeIfAbsent(hash, unknown -> new DecayingSum());
            if (byCaller.size() > MOST_CALLERS) {
                byCaller.remove(byCaller.keySet().iterator().next());
            }
            return new Charge(account);
        }
    }

    synchronized int callers() {
        return byCaller.size();
    }

    private final class DecayingSum {
        private double sum;
        private long updatedAt;

        /** Adds an amount as if that had happened at an earlier time, and returns the sum. */
        double add(double amount, long asOf) {
            long now = time.now();
            sum = Math.max(0, sum * Math.exp((updatedAt - now) / MEMORY) + amount * Math.exp((asOf - now) / MEMORY));
            updatedAt = now;
            return sum;
        }
    }

    /** One call's part of its caller's usage. */
    final class Charge {
        /** As in {@link Rank}, with this call counted. */
        final double share;

        final double shareOfOneCall;

        private final DecayingSum account;
        private final long chargedAt = time.now();
        private final double estimate = 1 + (settledCalls.sum == 0 ? 0 : settledNanos.sum / settledCalls.sum);

        private Charge(DecayingSum account) {
            this.account = account;
            double all = total.add(estimate, chargedAt);
            this.share = account.add(estimate, chargedAt) / all;
            this.shareOfOneCall = estimate / all;
        }

        /** The call never ran. */
        void refund() {
            correct(0);
        }

        /** The call has used the backend for so many nanoseconds. */
        void settle(double nanos) {
            synchronized (CallerUsage.this) {
                correct(nanos);
                settledCalls.add(1, time.now());
                settledNanos.add(nanos, time.now());
            }
        }

        private void correct(double cost) {
            synchronized (CallerUsage.this) {
                account.add(cost - estimate, chargedAt);
                total.add(cost - estimate, chargedAt);
            }
        }
    }
}
