package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.time.Environment;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Tracks how much backend time each caller has used recently, as an exponentially decaying sum. Only calls that have to
 * wait are counted. Thread-safe.
 */
final class CallerUsage {
    /** Each caller takes about 100 bytes. Beyond this number, the least recently seen is evicted. */
    static final int MAX_CALLERS = 4096;

    /** Usage decays to 1/e in this time: long enough to smooth out noise, short enough to forgive a past flood. */
    private static final double DECAY_NANOS = 10e9;

    private static final long FNV_PRIME = 0x100000001b3L;

    private final Environment time;

    /** Names may be long, so only an FNV-1a hash is kept. The random seed stops a caller from choosing a collision. */
    private final long seed;

    // Guarded by this.
    private final Map<Long, DecayingSum> byCaller = new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);
    private final DecayingSum total = new DecayingSum();
    private final DecayingSum settledCalls = new DecayingSum();
    private final DecayingSum settledNanos = new DecayingSum();

    CallerUsage(Environment time) {
        this.time = time;
        this.seed = Double.doubleToLongBits(time.random());
    }

    /** Charges a caller the mean cost of a call, as an estimate until the real cost is known. */
    Charge charge(String caller) {
        long hash = caller.chars().asLongStream().reduce(seed, (sum, next) -> (sum ^ next) * FNV_PRIME);
        synchronized (this) {
            DecayingSum account = byCaller.computeIfAbsent(hash, unknown -> new DecayingSum());
            if (byCaller.size() > MAX_CALLERS) {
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

        /** Adds an amount, decayed as if it had been added at {@code asOf}, and returns the sum. */
        double add(double amount, long asOf) {
            long now = time.now();
            sum = Math.max(
                    0, sum * Math.exp((updatedAt - now) / DECAY_NANOS) + amount * Math.exp((asOf - now) / DECAY_NANOS));
            updatedAt = now;
            return sum;
        }
    }

    /** One call's part of its caller's usage. */
    final class Charge {
        /** The caller's share of all usage, including this call. See {@link Rank}. */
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

        /** Cancels the charge for a call that never ran. */
        void refund() {
            correct(0);
        }

        /** Replaces the estimate with the backend time that the call really used. */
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
