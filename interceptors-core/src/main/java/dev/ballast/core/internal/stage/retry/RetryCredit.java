package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.internal.time.Environment;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Retries that recent answers have paid for, and one in reserve that only an answer restores. A throttle that starts
 * full never runs out on a client that calls once a minute, and a thousand such clients then make a storm.
 */
final class RetryCredit implements RetryBudget {
    private static final int TOKEN = Terms.TOKEN;
    private static final long HALF_LIFE = TimeUnit.SECONDS.toNanos(5);

    private final AtomicInteger balance = new AtomicInteger();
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
        if (balance.get() != terms.full()) {
            balance.updateAndGet(now -> Math.min(terms.full(), now + terms.earning()));
        }
    }

    @Override
    public boolean failed(Terms terms) {
        return true;
    }

    @Override
    public boolean spend() {
        fade();
        return balance.getAndUpdate(now -> now >= TOKEN ? now - TOKEN : now) >= TOKEN || reserve.getAndSet(false);
    }

    private void fade() {
        long last = fadedAt.get();
        long halvings = (time.now() - last) / HALF_LIFE;
        if (halvings > 0 && fadedAt.compareAndSet(last, last + halvings * HALF_LIFE)) {
            balance.updateAndGet(now -> now >> Math.min(halvings, Integer.SIZE - 1));
        }
    }
}
