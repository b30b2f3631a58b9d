package dev.ballast.core.internal.stage.breaker;

import static dev.ballast.core.internal.stage.breaker.TripRule.Result.FAILURE;
import static dev.ballast.core.internal.stage.breaker.TripRule.Result.NEUTRAL;
import static dev.ballast.core.internal.stage.breaker.TripRule.Result.SUCCESS;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.stage.breaker.TripRule.Result;
import dev.ballast.core.internal.stage.breaker.TripRule.Ticket;
import dev.ballast.core.internal.time.VirtualTime;
import io.github.resilience4j.circuitbreaker.CircuitBreaker.State;
import io.grpc.Status;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class AdaptiveRuleTest {
    private final VirtualTime time = new VirtualTime(1);
    private int threshold = 2;
    private final BreakerSetup setup = new BreakerSetup(
            "test",
            () -> CircuitBreakerOptions.builder()
                    .adaptive(true)
                    .threshold(threshold)
                    .build(),
            false);
    private final TripRule rule = new AdaptiveRule(setup, time, () -> -1);
    private final BreakerGate gate = new BreakerGate(setup, List.of(rule), state -> rule, time, (from, to) -> {});

    private void end(Ticket call, Result result) {
        gate.report(call, result, Status.UNAVAILABLE, 0);
    }

    private void calls(Result... results) {
        for (Result result : results) {
            end(gate.admit(false), result);
        }
    }

    @Test
    void aFailureOpensNothingIfACallThatStartedLaterHasSucceeded() {
        threshold = 1;
        Ticket slow = gate.admit(false);
        calls(SUCCESS);

        end(slow, FAILURE);

        assertThat(gate.state()).isEqualTo(State.CLOSED);
    }

    @Test
    void aNeutralResultDoesNotBreakARowOfFailures() {
        calls(FAILURE, NEUTRAL, FAILURE);

        assertThat(gate.state()).isEqualTo(State.OPEN);
    }

    @Test
    void manySuccessesMakeItForgetAFailure() {
        calls(FAILURE);

        IntStream.range(0, 20).forEach(i -> calls(SUCCESS));

        assertThat(rule.hasRecentFailures()).isFalse();
    }

    @Test
    void aNeutralProbeLetsTheNextOneIn() {
        calls(FAILURE, FAILURE);
        time.advance(ofMillis(200));

        calls(NEUTRAL);

        assertThat(gate.admit(false)).isNotNull().matches(Ticket::isProbe, "is a probe");
    }
}
