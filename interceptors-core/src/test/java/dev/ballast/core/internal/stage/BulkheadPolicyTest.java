package dev.ballast.core.internal.stage;

import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.pipeline.Policy;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class BulkheadPolicyTest {
    private final SteppedExecutor executor = new SteppedExecutor();
    private final Line line = new Line(executor);

    @Test
    void aNewcomerCannotTakeThePermitThatIsOnItsWayToAWaiter() {
        line.install(line.bulkhead(1, 2));
        TestCall first = line.call();
        TestCall waiter = line.call();

        first.last().succeed();
        TestCall newcomer = line.call();
        executor.runAll();

        assertThat(waiter.attempts).hasSize(1);
        assertThat(newcomer.attempts).isEmpty();
    }

    @Test
    void aWaiterThatIsCancelledAfterItsGrantPassesThePermitOn() {
        line.install(line.bulkhead(1, 2));
        TestCall first = line.call();
        TestCall granted = line.call();
        TestCall next = line.call(Attempt::succeed);

        first.last().succeed();
        granted.cancel();
        executor.runAll();

        assertThat(granted.attempts).isEmpty();
        assertThat(granted.codes()).containsExactly(CANCELLED);
        assertThat(next.codes()).containsExactly(OK);
        assertThat(line.permitsOut()).isZero();
    }

    @Test
    void theTimeoutRecoversAPermitWhoseTaskTheExecutorDropped() {
        line.install(Line.timeout(100), line.bulkhead(1, 1));
        TestCall first = line.call();
        TestCall dropped = line.call();
        first.last().succeed();

        executor.rejecting = true;
        line.advance(100);

        assertThat(dropped.codes()).containsExactly(DEADLINE_EXCEEDED);
        assertThat(line.permitsOut()).isZero();
    }

    @Test
    void aCallerWhoseCallHasEndedFindsItsPermitFree() {
        List<Integer> permitsOutAtTheAnswer = new ArrayList<>();
        Policy caller = Line.policy(plan -> plan.add((call, next, reply) -> next.run(call, outcome -> {
            permitsOutAtTheAnswer.add(line.permitsOut());
            reply.accept(outcome);
        })));
        line.install(caller, line.bulkhead(1, 0)).call(Attempt::succeed);

        assertThat(permitsOutAtTheAnswer).containsExactly(0);
    }

    @Test
    void anExtraPermitComesFromEachBulkheadAndReturnsToEach() {
        line.install(line.bulkhead(2, 0), line.bulkhead(2, 0));

        Runnable release = line.call().permit().tryAcquireExtra();
        assertThat(line.permitsOut()).isEqualTo(4);

        release.run();
        assertThat(line.permitsOut()).isEqualTo(2);
    }

    @Test
    void aRetryTakesNoPermitForAnEarlierPassThroughTheBulkhead() {
        line.install(Line.retry(r -> r), line.bulkhead(2, 0));
        TestCall call = line.call();
        call.last().fail(UNAVAILABLE);
        line.advance(10);
        executor.runAll();

        assertThat(call.permit().tryAcquireExtra()).isNotNull();
        assertThat(line.permitsOut()).isEqualTo(2);
    }

    @Test
    void anEarlyReleaseReturnsThePermitOfEachBulkhead() {
        line.install(line.bulkhead(2, 0), line.bulkhead(2, 0));

        line.call().permit().releaseEarly();

        assertThat(line.permitsOut()).isZero();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void reacquiringLeavesACallWithOnePermitOfEachBulkhead(boolean released) {
        line.install(line.bulkhead(2, 0), line.bulkhead(2, 0));
        TestCall call = line.call();
        List<Integer> permitsOutOnResuming = new ArrayList<>();
        if (released) {
            call.permit().releaseEarly();
        }

        call.permit().reacquire(call, () -> permitsOutOnResuming.add(line.permitsOut()), call.outcomes::add);

        assertThat(permitsOutOnResuming).containsExactly(2);
    }

    @Test
    void workThatOutlivesItsCallKeepsNoPermitThatItHadQueuedFor() {
        line.install(line.bulkhead(1, 1));
        TestCall call = line.call();
        call.permit().releaseEarly();
        TestCall other = line.call();
        TestCall sharedLoad = new TestCall(attempt -> {});
        call.permit().reacquire(sharedLoad, () -> {}, sharedLoad.outcomes::add);

        call.last().succeed();
        other.last().succeed();
        executor.runAll();

        assertThat(line.permitsOut()).isZero();
    }

    /** Searching the queue for each waiter would take billions of steps, and recursing would overflow the stack. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    @Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
    void aVeryLongQueueDrainsOrIsCancelledFromItsEndInLinearTime(boolean cancel) {
        int waiters = 100_000;
        Line direct = new Line();
        direct.install(direct.bulkhead(1, waiters));
        TestCall first = direct.call();
        List<TestCall> calls = Stream.generate(() -> direct.call(Attempt::succeed))
                .limit(waiters)
                .toList();
        assertThat(direct.waiters()).isEqualTo(waiters);

        for (int i = waiters - 1; cancel && i >= 0; i--) {
            calls.get(i).cancel();
        }
        first.last().succeed();

        assertThat(calls.stream().map(TestCall::codes).distinct()).containsExactly(List.of(cancel ? CANCELLED : OK));
        assertThat(direct.permitsOut()).isZero();
    }
}
