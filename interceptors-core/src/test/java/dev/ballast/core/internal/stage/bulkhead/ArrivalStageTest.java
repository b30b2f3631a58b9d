package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.stage.bulkhead.AdaptivePool.PoolCall;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Calls that have waited for the server's executor. Their method usually takes 100 ms. */
class ArrivalStageTest {
    private final AdaptivePool pool = new AdaptivePool(b -> b.capacity(1));

    @BeforeEach
    void learnBaseline() {
        pool.learnBaseline();
    }

    /** Calls may then wait for 1.2 s, which is 0.6 of their budget. */
    private void loseCallsInTheExecutor() {
        for (int i = 0; i < 3; i++) {
            pool.advance(60);
            pool.call(1950, 50);
        }
    }

    @Test
    void aCallThatTheExecutorHasLeftTooLittleTimeIsRefused() {
        assertThat(pool.call(500, 50).outcome.status().getDescription())
                .isEqualTo("Bulkhead capacity exceeded (too little time is left)");
    }

    @ParameterizedTest
    @CsvSource({"500, 150", "10, 50"})
    void aCallStartsIfItHasTimeEnoughOrHasHardlyWaited(long waited, long left) {
        assertThat(pool.call(waited, left).hasStarted()).isTrue();
    }

    @ParameterizedTest
    @CsvSource({"50, false", "150, true"})
    void aCallerIsChargedOnlyAfterAWaitOfMoreThan100Ms(long waited, boolean charged) {
        pool.call(waited, 1000);

        assertThat(pool.isCallerCharged()).isEqualTo(charged);
    }

    @ParameterizedTest
    @CsvSource({"1100, true", "1300, false"})
    void onceTheExecutorLosesCallsTheirWaitIsBounded(long waited, boolean starts) {
        loseCallsInTheExecutor();

        assertThat(pool.call(waited, 2000 - waited).hasStarted()).isEqualTo(starts);
    }

    @Test
    void aCallThatIsShedIsLostAndCostsItsCallerNothing() {
        loseCallsInTheExecutor();
        long lost = pool.counts().lost();

        pool.call(1300, 700);

        assertThat(pool.counts().lost()).isEqualTo(lost + 1);
        assertThat(pool.isCallerCharged()).isFalse();
    }

    @ParameterizedTest
    @CsvSource({"110, false", "130, true"})
    void whileCallsAreLostAWaiterNeedsItsWaitForAPermitAsAMargin(long leftAfterWait, boolean starts) {
        loseCallsInTheExecutor();
        PoolCall running = pool.call();
        PoolCall waiter = pool.call(0, 20 + leftAfterWait);
        pool.advance(20);

        running.succeed();

        assertThat(waiter.hasStarted()).isEqualTo(starts);
    }
}
