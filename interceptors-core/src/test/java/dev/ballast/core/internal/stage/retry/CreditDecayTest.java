package dev.ballast.core.internal.stage.retry;

import static dev.ballast.core.internal.state.TokenBucket.TOKEN;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.time.VirtualTime;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CreditDecayTest {
    private final VirtualTime time = new VirtualTime(1);

    private static long retriesLeft(RetryCredit credit) {
        return Stream.generate(credit::trySpend).takeWhile(paid -> paid).count();
    }

    @ParameterizedTest
    @CsvSource({"4, 40", "6, 20", "11, 10"})
    void theTokensHalveEveryFiveSecondsAndTheReserveStays(int seconds, int tokens) {
        time.advance(ofHours(1));
        RetryCredit credit = new RetryCredit(time);
        credit.onHealthyResponse(new RetryBudget.Amounts(100 * TOKEN, 40 * TOKEN));

        time.advance(ofSeconds(seconds));

        assertThat(retriesLeft(credit)).isEqualTo(tokens + 1);
    }

    @Test
    void tokensDoNotDecayForTheTimeBeforeTheyWereEarned() {
        RetryCredit credit = new RetryCredit(time);
        time.advance(ofHours(1));

        credit.onHealthyResponse(new RetryBudget.Amounts(100 * TOKEN, 40 * TOKEN));

        assertThat(retriesLeft(credit)).isEqualTo(40 + 1);
    }

    @Test
    void aHostIsIdleOnlyWhileItHasItsReserve() {
        RetryCredit credit = new RetryCredit(time);
        assertThat(credit.isIdle()).isTrue();

        assertThat(retriesLeft(credit)).isOne();

        assertThat(credit.isIdle()).isFalse();
    }
}
