package dev.ballast.core.internal.stage;

import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.breaker.CircuitBreakerPolicy;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.grpc.Status;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CircuitBreakerPolicyTest {
    private final Line line = new Line();

    @Test
    void aSuccessEndsAStreakAndANeutralResultDoesNot() {
        line.install(Line.breaker(3, 100));
        for (Status.Code code :
                List.of(INTERNAL, INTERNAL, NOT_FOUND, INTERNAL, RESOURCE_EXHAUSTED, INTERNAL, INTERNAL)) {
            assertThat(line.call(attempt -> attempt.fail(code)).codes()).containsExactly(code);
        }
        assertThat(line.call(Attempt::succeed).codes()).containsExactly(UNAVAILABLE);
    }

    @Test
    void aLostProbesSuccessStillClosesIt() {
        TestCall lost = openAndProbe();
        line.advance(1001);
        TestCall second = line.call();
        assertThat(second.attempts).hasSize(1);

        lost.last().succeed();
        second.last().fail(INTERNAL);
        assertThat(line.call(Attempt::succeed).codes()).containsExactly(OK);
    }

    @Test
    void aProbeIsNotGivenUpWithinASecondHoweverShortTheWait() {
        openAndProbe();
        line.advance(1000);
        assertThat(line.call(Attempt::succeed).codes()).containsExactly(UNAVAILABLE);
    }

    @Test
    void aProbeThatAnInnerBulkheadRefusesLetsTheNextOneIn() {
        line.install(Line.breaker(1, 100), line.bulkhead(1, 0));
        TestCall stuck = line.call(Attempt::block);
        stuck.last().fail(INTERNAL);
        line.advance(101);
        assertThat(line.call().codes()).containsExactly(RESOURCE_EXHAUSTED);

        stuck.last().unblock();
        assertThat(line.call(Attempt::succeed).codes()).containsExactly(OK);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void timeThatRunsOutInAnInnerQueueDoesNotOpenIt(boolean attemptTimeout) {
        Policy limit = attemptTimeout
                ? Line.retry(retry -> retry.maxRetries(0).attemptTimeout(ofMillis(50)))
                : Line.timeout(50);
        line.install(limit, Line.breaker(1, 100), line.bulkhead(1, 1));
        TestCall slowToReturn = line.call(Attempt::block);
        slowToReturn.last().succeed();
        TestCall waiter = line.call();
        line.advance(50);
        assertThat(waiter.codes()).containsExactly(DEADLINE_EXCEEDED);

        slowToReturn.last().unblock();
        assertThat(line.call(Attempt::succeed).codes()).containsExactly(OK);
    }

    @Test
    void aCallThatIsCancelledOnItsWayInIsAnswered() {
        Policy cancelling = Line.policy(plan -> plan.addAfterRequest((call, next, reply) -> {
            call.cancel(TestCall.CANCELLED);
            next.run(call, reply);
        }));

        assertThat(line.install(cancelling, Line.breaker(1, 100)).call().codes())
                .containsExactly(CANCELLED);
    }

    @Test
    void aBreakerThatTheRegistryAlreadyHoldsKeepsItsOwnWait() {
        CircuitBreakerRegistry registry = CircuitBreakerRegistry.ofDefaults();
        CircuitBreaker waitsAMinute = registry.circuitBreaker("test.Service/Method");
        line.install(new CircuitBreakerPolicy(CircuitBreakerOptions.builder()
                .halfOpenAfter(ofMillis(100))
                .registry(registry)
                .build()));
        waitsAMinute.transitionToOpenState();

        line.advance(200);

        assertThat(line.call(Attempt::succeed).codes()).containsExactly(UNAVAILABLE);
    }

    private TestCall openAndProbe() {
        line.install(Line.breaker(2, 100));
        line.call().last().fail(INTERNAL);
        line.call().last().fail(INTERNAL);
        line.advance(101);
        TestCall probe = line.call();
        assertThat(probe.attempts).hasSize(1);
        return probe;
    }
}
