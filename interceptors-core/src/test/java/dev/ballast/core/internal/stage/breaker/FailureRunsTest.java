package dev.ballast.core.internal.stage.breaker;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class FailureRunsTest {
    private static final int THRESHOLD = 4;

    private final FailureRuns runs = new FailureRuns(0);

    /** Starts a call that fails, and returns true if that opens the breaker. */
    private boolean fail(long latencyNanos) {
        return runs.failed(runs.nextNumber(), latencyNanos, THRESHOLD);
    }

    private void succeed(int calls) {
        for (int i = 0; i < calls; i++) {
            runs.succeeded(runs.nextNumber());
            runs.decayFailures();
        }
    }

    @Test
    void afterALostConnectionItOpensOnceHalfAThresholdOfNewCallsHaveFailed() {
        long[] inFlight = LongStream.generate(runs::nextNumber).limit(10).toArray();
        for (long call : inFlight) {
            assertThat(runs.failed(call, 0, THRESHOLD)).isFalse();
        }

        assertThat(fail(0)).isFalse();
        assertThat(fail(0)).isTrue();
    }

    @Test
    void aFailureIsRememberedForAboutEightSuccesses() {
        fail(0);

        succeed(4);
        assertThat(runs.hasRecentFailures()).isTrue();
        succeed(12);
        assertThat(runs.hasRecentFailures()).isFalse();
    }

    @Test
    void theSlowestFailureIsTheSlowestSinceTheLastSuccess() {
        fail(900);
        succeed(1);
        fail(300);
        fail(100);

        assertThat(runs.slowestFailureNanos()).isEqualTo(300);
    }
}
