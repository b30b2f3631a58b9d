package dev.ballast.core.internal.stage;

import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.OK;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.stage.timeout.TimeoutPolicy;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TimeoutPolicyTest {
    private final Line line = new Line();

    @Test
    void eachCallExpiresAtItsOwnNanosecondThoughOneSweepServesThemAll() {
        line.install(Line.timeout(100));
        TestCall first = line.call();
        line.advance(30);
        TestCall second = line.call();
        assertThat(line.time.pending()).hasSize(1);

        line.time.advance(ofMillis(70).minusNanos(1));
        assertThat(first.codes()).isEmpty();
        line.time.advance(ofNanos(1));
        assertThat(first.codes()).containsExactly(DEADLINE_EXCEEDED);
        assertThat(second.codes()).isEmpty();
        line.advance(30);
        assertThat(second.codes()).containsExactly(DEADLINE_EXCEEDED);
        assertThat(line.time.pending()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 2})
    void aCallThatEndsGivesUpItsTimerAtOnceAndItsNeighboursKeepTheirs(int position) {
        TimeoutPolicy timeout = Line.timeout(100);
        line.install(timeout);
        List<TestCall> calls = new ArrayList<>(List.of(line.call(), line.call(), line.call()));

        TestCall finished = calls.remove(position);
        finished.last().succeed();
        assertThat(timeout.timers()).isEqualTo(2);

        line.advance(100);
        assertThat(finished.codes()).containsExactly(OK);
        assertThat(calls).allSatisfy(call -> assertThat(call.codes()).containsExactly(DEADLINE_EXCEEDED));
        assertThat(timeout.timers()).isZero();
    }

    @Test
    void anAnswerBetweenTheSweepAndTheExpiryStands() {
        SteppedExecutor pool = new SteppedExecutor();
        Line slow = new Line(pool).install(Line.timeout(100));
        TestCall call = slow.call();
        slow.advance(100);

        call.last().succeed();
        pool.runAll();
        assertThat(call.codes()).containsExactly(OK);
    }

    @Test
    void aPoolThatRejectsLosesNoExpiry() {
        SteppedExecutor pool = new SteppedExecutor();
        pool.rejecting = true;
        Line starved = new Line(pool).install(Line.timeout(100));
        TestCall call = starved.call();

        starved.advance(100);
        assertThat(call.codes()).containsExactly(DEADLINE_EXCEEDED);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void ofTwoTimeoutsTheShorterEndsTheCallWhereverItStands(boolean shorterOutside) {
        line.install(Line.timeout(shorterOutside ? 50 : 80), Line.timeout(shorterOutside ? 80 : 50));
        TestCall call = line.call();
        assertThat(call.last().call.deadline()).isEqualTo(ofMillis(50).toNanos());

        line.advance(50);
        assertThat(call.outcomes)
                .extracting(outcome -> outcome.status().getDescription())
                .containsExactly("Request timeout after 50ms");
    }

    @Test
    void aTimeoutInsideABulkheadStillEndsACallWhoseRequestNeverComes() {
        line.install(line.bulkhead(1, 0), Line.timeout(100));
        TestCall idle = line.open(Attempt::succeed);
        assertThat(line.permitsOut()).isZero();

        line.advance(100);
        assertThat(idle.send().codes()).containsExactly(DEADLINE_EXCEEDED);
        assertThat(idle.attempts).isEmpty();
    }
}
