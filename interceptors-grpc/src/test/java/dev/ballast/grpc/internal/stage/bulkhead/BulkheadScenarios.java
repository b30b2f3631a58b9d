package dev.ballast.grpc.internal.stage.bulkhead;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.harness.Handler.blocking;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.v1.AdminServiceGrpc.getResetMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getOtherMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.harness.Without;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Context;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Permits and the queue. */
public abstract class BulkheadScenarios extends Scenarios {
    protected BulkheadScenarios(Transport transport) {
        super(transport);
    }

    private Caller start(Side side, int capacity, int queueSize) {
        service.script(holding());
        return rig.start(
                side, createBulkheadInterceptor(b -> b.capacity(capacity).queueSize(queueSize)));
    }

    @EveryCombination
    void tenCallsRunAndTenWaitByDefault(Side side, Stub stub) {
        service.script(holding());
        Caller caller = rig.start(side, createDefaultInterceptors());
        List<SentCall> admitted =
                Stream.generate(() -> caller.call().awaitArrival()).limit(20).toList();
        service.run(9);

        caller.call(stub)
                .expect(RESOURCE_EXHAUSTED, "Bulkhead capacity exceeded (active: 10/10, queued: 10/10)")
                .expectTrailersOnly();

        assertThat(service.runs()).hasSize(10);
        IntStream.range(0, 20).forEach(i -> service.run(i).reply("done"));
        admitted.forEach(reply -> reply.expectOk("done"));
    }

    @EveryCombination
    void waitersRunInTheOrderTheyCame(Side side) {
        Caller caller = start(side, 1, 7);
        List<String> order = List.of("a", "b", "c", "d", "e", "f", "g", "h");
        order.forEach(text -> caller.call(text).awaitArrival());

        for (int i = 0; i < order.size(); i++) {
            Run run = service.run(i);
            assertThat(run.texts()).containsExactly(order.get(i));
            assertThat(service.runs()).hasSize(i + 1);
            run.reply("done");
        }
    }

    @EveryCombination
    void aQueuedCallIsAnsweredOnEveryStub(Side side, Stub stub) {
        Caller caller = start(side, 1, 1);
        service.script(holding(), echo());
        caller.call().awaitArrival();
        SentCall queued = caller.call(stub).awaitArrival();

        service.run(0).reply("done");

        queued.expectOk("hi");
    }

    @EveryCombination
    void allMethodsShareOnePool(Side side) {
        Caller caller = start(side, 1, 0);
        caller.call().awaitArrival();

        caller.call(getResetMethod())
                .expect(RESOURCE_EXHAUSTED, "Bulkhead capacity exceeded (active: 1/1, queued: 0/0)");
    }

    @EveryCombination
    void perMethodGivesEachMethodAPool(Side side) {
        service.script(holding());
        Caller caller = rig.start(
                side, createBulkheadInterceptor(b -> b.capacity(1).queueSize(0).perMethod(true)));
        caller.call().awaitArrival();
        service.run(0);

        SentCall other = caller.call(getOtherMethod());
        service.run(1).reply("its own pool");

        other.expectOk("its own pool");
        caller.call().expect(RESOURCE_EXHAUSTED);
    }

    @EveryCombination
    void aCancelledWaiterLeavesAtOnceAndNeverRuns(Side side, Stub stub) {
        Caller caller = start(side, 1, 1);
        caller.call("running").awaitArrival();

        caller.call(stub, request("cancelled"))
                .awaitArrival()
                .cancel()
                .awaitEnd()
                .expect(CANCELLED);

        assertThatTheNextWaiterTakesItsPlace(caller);
    }

    @EveryCombination
    void aWaiterThatTimesOutLeavesAtOnceAndNeverRuns(Side side, Stub stub) {
        service.script(holding());
        RpcInterceptor bulkhead = createBulkheadInterceptor(b -> b.capacity(1).queueSize(1));
        Caller caller = rig.startVirtual(
                side,
                () -> chain(
                        createDefaultInterceptors(o -> o.bulkhead(false)
                                .forMethods(
                                        getUnaryMethod().getFullMethodName(),
                                        m -> m.timeout(t -> t.duration(ofSeconds(20))))),
                        bulkhead));
        caller.call(getOtherMethod(), request("running")).awaitArrival();
        SentCall waiter = caller.call(stub, request("expired")).awaitArrival();

        rig.time().advance(ofSeconds(20));

        waiter.awaitEnd().expect(DEADLINE_EXCEEDED, "Request timeout after 20000ms");
        assertThatTheNextWaiterTakesItsPlace(caller);
    }

    @EveryCombination
    void aWaiterEndsAtItsCallersDeadline(Side side, Stub stub) {
        Caller caller = start(side, 1, 1);
        caller.call().awaitArrival();
        service.run(0);

        caller.withDeadline(ofMillis(30)).call(stub).expect(DEADLINE_EXCEEDED);

        assertThat(service.runs()).hasSize(1);
    }

    @EveryCombination
    void aClientsWaiterEndsWhenItsContextIsCancelled(Stub stub) throws Exception {
        Caller caller = start(Side.CLIENT, 1, 1);
        caller.call("running").awaitArrival();

        SentCall waiter;
        try (Context.CancellableContext context = Context.current().withCancellation()) {
            waiter = context.call(() -> caller.call(stub).awaitArrival());
        }

        waiter.expect(CANCELLED);
        assertThatTheNextWaiterTakesItsPlace(caller);
    }

    private void assertThatTheNextWaiterTakesItsPlace(Caller caller) {
        SentCall next = caller.call("next").awaitArrival();
        service.run(0).reply("done");
        service.run(1).reply("admitted");
        next.expectOk("admitted");
        assertThat(service.runs()).flatMap(Run::texts).containsExactly("running", "next");
    }

    @EveryCombination
    void aUnaryCallHoldsNoPermitBeforeItsRequestHasArrived(Side side) {
        Caller caller = start(side, 1, 1);
        service.script(echo());
        OpenCall<Request> idle = caller.open(side == Side.SERVER ? Wire.asStream(getUnaryMethod()) : getUnaryMethod());
        idle.reply().awaitStart();

        caller.call().expectOk("hi");

        idle.send(request("at last")).halfClose().expectOk("at last");
    }

    @EveryCombination
    void aPermitReturnsAfterAFailureAndAfterACancellation(Side side, Kind kind) {
        service.script(failing(NOT_FOUND), holding(), echo());
        Caller caller = rig.start(side, Chains.withOnePermit());

        caller.call(kind).expect(NOT_FOUND);
        SentCall cancelled = caller.call(kind);
        Run run = service.run(1);
        cancelled.cancel().expect(CANCELLED);

        run.awaitCancel();
        caller.call(kind).expectOk("hi");
    }

    @EveryCombination
    @Tag(Without.BLOCKING_HANDLERS)
    void aBlockedHandlerKeepsItsPermitAfterItsCallHasEnded(Kind kind, boolean timedOut) {
        service.script(blocking(), echo());
        Caller caller = rig.startVirtual(
                Side.SERVER,
                () -> createDefaultInterceptors(o -> o.timeout(t -> t.skipStreaming(false))
                        .bulkhead(b -> b.capacity(1).queueSize(1).skipStreaming(false))));
        SentCall first = caller.call(kind);
        Run blocked = service.run(0);
        if (timedOut) {
            rig.time().advance(ofSeconds(30));
        } else {
            first.cancel();
        }
        first.expect(timedOut ? DEADLINE_EXCEEDED : CANCELLED);
        Eventually.until("the Context is cancelled", blocked.context()::isCancelled);

        SentCall second = caller.call().awaitArrival();
        caller.call().expect(RESOURCE_EXHAUSTED, "Bulkhead capacity exceeded (active: 1/1, queued: 1/1)");
        assertThat(service.runs()).hasSize(1);

        blocked.unblock();
        second.expectOk("hi");
    }

    @Test
    @Tag(Without.BLOCKING_HANDLERS)
    void aHandlerThatHasAnsweredKeepsItsPermitUntilItReturns() {
        Caller caller = start(Side.SERVER, 1, 0);
        service.script(run -> {
            run.reply("early");
            run.block();
        });
        caller.call().expectOk("early");

        caller.call().expect(RESOURCE_EXHAUSTED);
    }

    @Test
    void aQueuedHandlerRunsOnADaemonThreadAndNotOnTheOneThatFreedThePermit() {
        Caller caller = start(Side.SERVER, 1, 1);
        caller.call().awaitArrival();
        caller.call().awaitArrival();

        service.run(0).awaitReturn().reply("done");

        assertThat(service.run(1).thread()).isNotSameAs(Thread.currentThread()).matches(Thread::isDaemon);
    }

    @EveryCombination
    void aQueuedHandlerRunsOnTheGivenExecutor(boolean alone) {
        service.script(holding());
        Caller caller = rig.start(
                Side.SERVER,
                alone
                        ? createBulkheadInterceptor(b -> b.capacity(1).executor(rig.pool()))
                        : Chains.withOnePermit(o -> o.executor(rig.pool())));
        caller.call().awaitArrival();
        caller.call().awaitArrival();

        service.run(0).reply("done");

        assertThat(service.run(1).thread().getName()).isEqualTo(Rig.POOL_THREAD);
    }

    @EveryCombination
    void waitersFailClearlyWhenTheExecutorRejectsThemAndThePermitReturns(Side side, Stub stub) {
        service.script(holding(), echo());
        Caller caller = rig.start(
                side, Chains.withOnePermit(o -> o.executor(task -> Faults.raise(new RejectedExecutionException()))));
        caller.call().awaitArrival();
        List<SentCall> waiters =
                List.of(caller.call(stub).awaitArrival(), caller.call(stub).awaitArrival());

        service.run(0).reply("done");

        waiters.forEach(waiter -> waiter.expectMentioning(RESOURCE_EXHAUSTED, "xecutor"));
        assertThat(service.runs()).hasSize(1);
        Eventually.asserted(() -> caller.call().expectOk("hi"));
    }

    @Tag(Needs.NEW_GRPC)
    @Tag(Without.CLIENT)
    @Test
    void aBlockingStreamThatTheServerHasCompletedHoldsNoPermitThoughItIsNotReadToItsEnd() throws Exception {
        Caller caller = rig.start(Side.CLIENT, Chains.withOnePermit());
        var stream = ScenarioServiceGrpc.newBlockingV2Stub(caller.channel()).serverStream(Wire.request("hi"));

        assertThat(stream.read().getText()).isEqualTo("hi");

        caller.call().expectOk("hi");
        assertThat(stream.read()).isNull();
    }
}
