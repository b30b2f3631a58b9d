package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * The baseline is 50 ms, and recent calls took 500 ms. A limited call's work has slowed to 100 ms, and it is expected to
 * queue in the backend for another 100 ms.
 */
class ReviewResultTest {
    private final MethodState method = new MethodState("Shop/Get", null, 0);

    @BeforeEach
    void measure() {
        method.stats = new MethodStats(50e6, 50e6, 0, 0, 0, 0, 0, 500e6);
    }

    private ReviewResult result(boolean limited, boolean losing) {
        AdmissionLimits limits = limited
                ? new AdmissionLimits(Map.of(method.counters.permits, 1.0), 10, 10, false, Waiters.Order.OLDEST)
                : AdmissionLimits.NONE;
        return new ReviewResult(ReviewResult.Mode.QUEUEING, limits, new SamplingRound(0), losing, 2, 100e6, 0, 0);
    }

    @ParameterizedTest
    @CsvSource({"true, 180", "false, 45"})
    void aWaiterNeedsNineTenthsOfItsExpectedLatency(boolean limited, int millis) {
        assertThat(result(limited, false).timeNeeded(method, 0)).isCloseTo(millis * 1e6, within(1.0));
    }

    @ParameterizedTest
    @CsvSource({"30, 230", "1000, 320"})
    void whileCallsAreLostAWaiterAlsoNeedsAMarginOfAtMostItsWait(long waitedMillis, int millis) {
        // The full margin is 120 ms: the work, and a fifth of the queueing.
        assertThat(result(true, true).timeNeeded(method, waitedMillis * 1_000_000))
                .isCloseTo(millis * 1e6, within(1.0));
    }

    @Test
    void aCallIsNotChargedForTheMeanQueueingInTheBackend() {
        // Of the recent 500 ms, 400 were queueing.
        assertThat(result(true, false).cost(method, 700_000_000, true)).isEqualTo(300e6);
        assertThat(result(true, false).cost(method, 300_000_000, true)).isEqualTo(-100e6);
    }
}
