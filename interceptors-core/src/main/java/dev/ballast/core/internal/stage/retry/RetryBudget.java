package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.internal.pipeline.HostStates;
import java.util.concurrent.atomic.AtomicInteger;

/** gRPC's retry throttle: a failure costs a token, a success earns part of one, and retries need over half. */
final class RetryBudget implements HostStates.State {
    private static final int TOKEN = 1000;

    private final AtomicInteger balance;
    private final int full;
    private final int earning;

    RetryBudget(int tokens, double ratio) {
        full = tokens * TOKEN;
        earning = (int) Math.round(ratio * TOKEN);
        balance = new AtomicInteger(full);
    }

    @Override
    public boolean isIdle() {
        return balance.get() == full;
    }

    void succeeded() {
        if (balance.get() < full) {
            balance.updateAndGet(now -> Math.min(full, now + earning));
        }
    }

    /** Pays for a failure, and tells whether retries are still allowed. */
    boolean failed() {
        return balance.updateAndGet(now -> Math.max(0, now - TOKEN)) > full / 2;
    }
}
