package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.internal.state.TokenBucket;

/** gRPC's retry throttle: a failure costs a token, a success earns part of one, and retries need over half. */
final class RetryThrottle implements RetryBudget {
    private final TokenBucket spent = new TokenBucket();

    @Override
    public boolean isIdle() {
        return spent.isEmpty();
    }

    @Override
    public void succeeded(Terms terms) {
        spent.add(-terms.earning(), terms.full());
    }

    @Override
    public boolean failed(Terms terms) {
        return terms.full() - spent.add(TokenBucket.TOKEN, terms.full()) > terms.full() / 2;
    }

    @Override
    public boolean spend() {
        return true;
    }
}
