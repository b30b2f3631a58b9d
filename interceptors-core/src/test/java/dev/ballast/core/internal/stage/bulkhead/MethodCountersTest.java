package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Status;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MethodCountersTest {
    private static final long MILLISECOND = 1_000_000;
    private static final double BASELINE = 100e6;
    private static final double NO_BASELINE = 0;

    private final MethodCounters counters = new MethodCounters();

    private void end(int calls, Status status, long millis, int inFlightAtStart, double baseline) {
        for (int i = 0; i < calls; i++) {
            counters.ended(Outcome.of(status, Outcome.Origin.ANSWER), millis * MILLISECOND, inFlightAtStart, baseline);
        }
    }

    @ParameterizedTest(name = "{0} from {1} after {2} ms: {3}")
    @CsvSource({
        "NOT_FOUND, ANSWER, 5, true",
        "NOT_FOUND, ANSWER, 20, false",
        "INVALID_ARGUMENT, CALLER, 20, true",
        "UNAVAILABLE, REFUSAL, 20, true",
        "OK, ANSWER, 5, false",
        "CANCELLED, CALLER, 5, false",
        "DEADLINE_EXCEEDED, TIMEOUT, 5, false"
    })
    void aFailureIsTrivialIfAStageRefusedTheCallOrItTookUnderATenthOfTheBaseline(
            Status.Code code, Outcome.Origin origin, long millis, boolean trivial) {
        Outcome outcome = Outcome.of(code.toStatus(), origin);

        assertThat(MethodCounters.isTrivialFailure(outcome, millis * MILLISECOND, BASELINE))
                .isEqualTo(trivial);
    }

    @ParameterizedTest(name = "{0} after {1} ms")
    @CsvSource({"DEADLINE_EXCEEDED, 200, 1, 0", "CANCELLED, 200, 1, 0", "CANCELLED, 100, 0, 1", "INTERNAL, 200, 0, 1"})
    void aFailureCountsAsTimedOutOnlyIfItWasSlowAndNeverAnswered(
            Status.Code code, long millis, long timedOut, long failed) {
        end(1, code.toStatus(), millis, 1, BASELINE);

        CallCounts total = counters.total(CallCounts.ZERO);
        assertThat(total.timedOut()).isEqualTo(timedOut);
        assertThat(total.failed()).isEqualTo(failed);
    }

    @Test
    void theFirstBaselineIsTheMeanOfTheFirstFiveAnswers() {
        end(4, Status.OK, 10, 1, NO_BASELINE);
        assertThat(counters.firstBaseline()).isZero();

        end(1, Status.OK, 60, 1, NO_BASELINE);
        end(1, Status.OK, 1000, 1, NO_BASELINE);
        assertThat(counters.firstBaseline()).isEqualTo(20e6);
    }

    @Test
    void callsThatMayHaveQueuedAreLeftOutOfTheFirstBaseline() {
        end(5, Status.OK, 500, 9, NO_BASELINE);
        end(5, Status.OK, 20, 8, NO_BASELINE);

        assertThat(counters.firstBaseline()).isEqualTo(20e6);
    }

    @Test
    void afterATimeoutAnyAnswerCountsForTheFirstBaseline() {
        end(1, Status.DEADLINE_EXCEEDED, 2000, 1, NO_BASELINE);
        end(5, Status.OK, 500, 100, NO_BASELINE);

        assertThat(counters.firstBaseline()).isEqualTo(500e6);
    }
}
