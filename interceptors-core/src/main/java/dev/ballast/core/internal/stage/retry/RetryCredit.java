package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.internal.state.TokenBucket;
import dev.ballast.core.internal.time.Environment;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The adaptive retry budget: tokens that recent responses have earned, and one reserve retry that only a response
 * restores. It starts without tokens, because a throttle that starts full never runs out on a client that calls once a
 * minute, and a thousand such clients then cause a retry storm.
 */
final class RetryCredit implements RetryBudget {
    private static final long HALF_LIFE_NANOS = TimeUnit.SECONDS.toNanos(5);

    private final TokenBucket balance = new TokenBucket();
    private final AtomicBoolean hasReserve = new AtomicBoolean(true);
    private final AtomicLong decayedAt;
    private final Environment time;
    private volatile long restorableAt = Long.MIN_VALUE;

    RetryCredit(Environment time) {
        this.time = time;
        decayedAt = new AtomicLong(time.now());
    }

    @Override
    public boolean isIdle() {
        return hasReserve.get();
    }

    @Override
    public void onSuccess(Amounts amounts) {
        if (!hasReserve.get()) {
            hasReserve.set(true);
        }
    }

    /**
     * Records a healthy response to any method. This restores the reserve only once per half-life, or each successful
     * write would pay for a whole retry of the reads that the backend is shedding.
     */
    void onHealthyResponse(Amounts amounts) {
        decay();
        if (!hasReserve.get() && time.now() >= restorableAt) {
            restorableAt = time.now() + HALF_LIFE_NANOS;
            hasReserve.set(true);
        }
        balance.add(amounts.earnedPerSuccess(), amounts.capacity());
    }

    @Override
    public boolean onFailure(Amounts amounts) {
        return true;
    }

    @Override
    public boolean trySpend() {
        decay();
        return balance.tryTake(0) || hasReserve.getAndSet(false);
    }

    private void decay() {
        long last = decayedAt.get();
        long halvings = (time.now() - last) / HALF_LIFE_NANOS;
        if (halvings > 0 && decayedAt.compareAndSet(last, last + halvings * HALF_LIFE_NANOS)) {
            balance.halve(halvings);
        }
    }
}
