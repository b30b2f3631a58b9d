package dev.ballast.core.internal.stage.retry;

import static dev.ballast.core.internal.state.TokenBucket.TOKEN;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class RetryThrottleTest {
    @Test
    void aHostIsIdleOnlyOnceItsTokensAreEarnedBack() {
        RetryThrottle throttle = new RetryThrottle();
        RetryBudget.Amounts halfATokenForASuccess = new RetryBudget.Amounts(10 * TOKEN, TOKEN / 2);
        throttle.onFailure(halfATokenForASuccess);

        throttle.onSuccess(halfATokenForASuccess);
        assertThat(throttle.isIdle()).isFalse();
        throttle.onSuccess(halfATokenForASuccess);
        assertThat(throttle.isIdle()).isTrue();
    }
}
