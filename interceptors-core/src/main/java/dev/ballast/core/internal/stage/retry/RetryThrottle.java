package dev.ballast.core.internal.stage.retry;

import java.util.concurrent.atomic.AtomicInteger;

/** gRPC's retry throttle: a failure costs a token, a success earns part of one, and retries need over half. */
final class RetryThrottle implements RetryBudget {
    private final AtomicInteger spent = new AtomicInteger();

    @Override
    public boolean isIdle() {
        return spent.get() == 0;
    }

    @Override
    public void succeeded(Terms terms) {
        if (spent.get() > 0) {
            spent.updateAndGet(now -> Math.max(0, Math.min(now, terms.full()) - terms.earning()));
        }
    }

    @Override
    public boolean failed(Terms terms) {
        return terms.full() - spent.updateAndGet(now -> Math.min(terms.full(), now + Terms.TOKEN)) > terms.full() / 2;
    }

    @Override
    public boolean spend() {
        return true;
    }
}
