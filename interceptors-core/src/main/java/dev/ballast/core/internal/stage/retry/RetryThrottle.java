package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.internal.state.TokenBucket;

/** gRPC's retry throttle: a failure costs a token, a success earns a fraction, and a retry needs over half left. */
final class RetryThrottle implements RetryBudget {
    private final TokenBucket spent = new TokenBucket();

    @Override
    public boolean isIdle() {
        return spent.isEmpty();
    }

    @Override
    public void onSuccess(Amounts amounts) {
        spent.add(-amounts.earnedPerSuccess(), amounts.capacity());
    }

    @Override
    public boolean onFailure(Amounts amounts) {
        return amounts.capacity() - spent.add(TokenBucket.TOKEN, amounts.capacity()) > amounts.capacity() / 2;
    }

    @Override
    public boolean trySpend() {
        return true;
    }
}
