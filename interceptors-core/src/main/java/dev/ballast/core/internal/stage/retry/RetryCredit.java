package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.internal.state.TokenBucket;
import dev.ballast.core.internal.time.Environment;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Retries that recent answers have paid for, and one in reserve that only an answer restores. A throttle that starts
 * full never runs out on a client that calls once a minute, and a thousand such clients then make a storm.
 */
final class RetryCredit implements RetryBudget {
    private static final long HALF_LIFE = TimeUnit.SECONDS.toNanos(5);

    private final TokenBucket balance = new TokenBucket();
    private final AtomicBoolean reserve = new AtomicBoolean(true);
    private final AtomicLong fadedAt;
    private final Environment time;
    private volatile long restorableAt = Long.MIN_VALUE;

    RetryCredit(Environment time) {
        this.time = time;
        fadedAt = new AtomicLong(time.now());
    }

    @Override
    public boolean isIdle() {
        return reserve.get();
    }

    @Override
    public void succeeded(Terms terms) {
        if (!reserve.get()) {
            reserve.set(true);
        }
    }

    /**
     * The backend has answered a call of any method. That restores the reserve only once in a half-life, or each good
     * write would pay for a whole retry of reads that the backend is shedding.
     */
    void answered(Terms terms) {
        fade();
        if (!reserve.get() && time.now() >= restorableAt) {
            restorableAt = time.now() + HALF_LIFE;
            reserve.set(true);
        }
        balance.add(terms.earning(), terms.full());
    }

    @Override
    public boolean failed(Terms terms) {
        return true;
    }

    @Override
    public boolean spend() {
        fade();
        return balance.tryTake(0) || reserve.getAndSet(false);
    }

    private void fade() {
        long last = fadedAt.get();
        long halvings = (time.now() - last) / HALF_LIFE;
        if (halvings > 0 && fadedAt.compareAndSet(last, last + halvings * HALF_LIFE)) {
            balance.halve(halvings);
        }
    }
}
