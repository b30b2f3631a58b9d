package dev.ballast.core.internal.stage;

import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.pipeline.Policy;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RetryPolicyTest {
    private final Line line = new Line();
    private final Policy impatient = Line.retry(retry -> retry.attemptTimeout(ofMillis(50)));

    @Test
    void aCancellationBetweenTheBackoffAndTheExecutorStartsNoAttempt() {
        SteppedExecutor executor = new SteppedExecutor();
        Line stepped = new Line(executor).install(Line.retry(retry -> retry));
        TestCall call = stepped.call(attempt -> attempt.fail(UNAVAILABLE));
        stepped.advance(10);

        call.cancel();
        executor.runAll();
        assertThat(call.attempts).hasSize(1);
        assertThat(call.codes()).containsExactly(CANCELLED);
    }

    @Test
    void theLateAnswerOfAnAttemptThatTimedOutIsNotTakenForTheNextOnes() {
        TestCall call = line.install(impatient).call();
        line.advance(60);

        call.attempts.get(0).succeed();
        assertThat(call.codes()).isEmpty();
        call.attempts.get(1).fail(NOT_FOUND);
        assertThat(call.codes()).containsExactly(NOT_FOUND);
    }

    @Test
    void besideABlockedHandlerTheNextAttemptTakesASecondPermitAndBothReturn() {
        TestCall call = line.install(line.bulkhead(2, 0), impatient).call();
        call.last().block();
        line.advance(60);
        assertThat(line.permitsOut()).isEqualTo(2);

        call.attempts.get(1).succeed();
        assertThat(call.codes()).containsExactly(OK);
        assertThat(line.permitsOut()).isOne();
        call.attempts.get(0).unblock();
        assertThat(line.permitsOut()).isZero();
    }

    @Test
    void eachHandlerThatOutlivesItsAttemptHoldsOnePermit() {
        TestCall call = line.install(line.bulkhead(5, 0), impatient).call();
        call.last().block();
        line.advance(60);
        call.last().block();
        line.advance(70);
        call.attempts.get(2).succeed();
        assertThat(line.permitsOut()).isEqualTo(2);

        call.attempts.get(0).unblock();
        assertThat(line.permitsOut()).isOne();
        call.attempts.get(1).unblock();
        assertThat(line.permitsOut()).isZero();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void theNextAttemptWaitsForABlockedHandlerIfAnyBulkheadIsFull(boolean outerIsFull) {
        line.install(line.bulkhead(outerIsFull ? 1 : 5, 0), line.bulkhead(outerIsFull ? 5 : 1, 0), impatient);
        TestCall call = line.call();
        call.last().block();
        line.advance(60);
        assertThat(call.attempts).hasSize(1);

        call.last().unblock();
        call.attempts.get(1).succeed();
        assertThat(call.codes()).containsExactly(OK);
        assertThat(line.permitsOut()).isZero();
    }

    @Test
    void outsideABulkheadItHoldsNoPermitWhileItWaitsAndRetriesARefusal() {
        line.install(Line.retry(retry -> retry), line.bulkhead(1, 0));
        TestCall retried = line.call();
        retried.last().fail(UNAVAILABLE);
        TestCall other = line.call();

        line.advance(10);
        assertThat(retried.attempts).hasSize(1);
        other.last().succeed();
        line.advance(20);
        retried.attempts.get(1).succeed();
        assertThat(retried.codes()).containsExactly(OK);
    }
}
