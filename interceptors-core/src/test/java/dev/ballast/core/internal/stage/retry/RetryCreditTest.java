package dev.ballast.core.internal.stage.retry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.stage.ManualClock;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.jetbrains.lincheck.datastructures.Operation;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** However threads interleave, no credit is spent twice. */
@Timeout(value = 10, unit = TimeUnit.MINUTES)
public class RetryCreditTest {
    private static final RetryBudget.Amounts AMOUNTS = new RetryBudget.Amounts(10_000, 1000);

    private final RetryCredit credit = new RetryCredit(new ManualClock());

    @Test
    @Tag("slow")
    void itIsLinearizable() {
        credit.onHealthyResponse(AMOUNTS);
        assertThat(List.of(credit.trySpend(), credit.trySpend(), credit.trySpend()))
                .containsExactly(true, true, false);

        new ModelCheckingOptions()
                .threads(3)
                .actorsBefore(0)
                .actorsPerThread(2)
                .actorsAfter(0)
                .iterations(1)
                .invocationsPerIteration(100)
                .check(Earned.class);
    }

    /** Two tokens and the reserve, for more threads than that. */
    public static class Earned {
        private final RetryCredit credit = new RetryCredit(new ManualClock());

        public Earned() {
            credit.onHealthyResponse(AMOUNTS);
            credit.onHealthyResponse(AMOUNTS);
        }

        @Operation
        public boolean trySpend() {
            return credit.trySpend();
        }
    }
}
