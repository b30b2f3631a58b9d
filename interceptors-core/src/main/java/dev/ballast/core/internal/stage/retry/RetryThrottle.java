package dev.ballast.core.internal.stage.retry;

import java.util.concurrent.atomic.AtomicInteger;

/** gRPC's retry throttle: a failure costs a token, a success earns part of one, and retries need over half. */
final class RetryThrottle implements RetryBudget {
    private static final int TOKEN = 1000;

    private final AtomicInteger balance;
    private final int full;
    private final int earning;

    RetryThrottle(int tokens, double ratio) {
        full = tokens * TOKEN;
        earning = (int) Math.round(ratio * TOKEN);
        balance = new AtomicInteger(full);
    }

    @Override
    public boolean isIdle() {
        return balance.get() == full;
    }

    @Override
    public void succeeded() {
        if (balance.get() < full) {
            balance.updateAndGet(now -> Math.min(full, now + earning));
        }
    }

    @Override
    public boolean failed() {
        return balance.updateAndGet(now -> Math.max(0, now - TOKEN)) > full / 2;
    }

    @Override
    public boolean spend() {
        return true;
    }
}
