package dev.ballast.grpc.internal.stage.retry;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.blocking;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static java.time.Duration.ofMinutes;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Without;
import org.junit.jupiter.api.Tag;

/** Attempts that stall. */
public abstract class AttemptTimeoutScenarios extends Scenarios {
    protected AttemptTimeoutScenarios(Transport transport) {
        super(transport);
    }

    @EveryCombination
    void aStalledAttemptIsCancelledAtTheAttemptTimeoutAndTheNextSucceeds(Side side, Stub stub) {
        service.script(holding(), echo());
        SentCall reply = rig.startVirtual(
                        side,
                        () -> createDefaultInterceptors(o ->
                                o.timeout(t -> t.duration(ofMinutes(10))).retry(r -> r.attemptTimeout(ofMinutes(1)))))
                .call(stub);
        Run stalled = service.run(0);

        rig.time().advance(ofMinutes(1));
        stalled.awaitCancel();
        stalled.reply("too late");
        rig.passBackoff();

        reply.expectOk("hi");
    }

    @EveryCombination
    void theLastAttemptsTimeoutIsDeadlineExceeded(Side side) {
        service.script(holding());
        SentCall reply = rig.startVirtual(
                        side, () -> createRetryInterceptor(r -> r.maxRetries(0).attemptTimeout(ofMinutes(1))))
                .call();
        service.run(0);

        rig.time().advance(ofMinutes(1));

        reply.expectMentioning(DEADLINE_EXCEEDED, "60000ms");
    }

    @EveryCombination
    @Tag(Without.BLOCKING_HANDLERS)
    void anAttemptThatStallsInItsThreadStillCountsAgainstTheCapacity(boolean roomForTwo) {
        service.script(blocking(), run -> run.reply(service.run(0).hasReturned() ? "after it" : "beside it"));
        Caller caller = rig.startVirtual(
                Side.SERVER,
                () -> createDefaultInterceptors(o -> o.timeout(false)
                        .bulkhead(b -> b.capacity(roomForTwo ? 2 : 1).queueSize(0))
                        .retry(r -> r.attemptTimeout(ofMinutes(1)))));
        SentCall reply = caller.call();
        Run stalled = service.run(0);
        rig.time().advance(ofMinutes(1));
        rig.passBackoff();

        if (!roomForTwo) {
            caller.call().expect(RESOURCE_EXHAUSTED);
            stalled.unblock();
        }

        reply.expectOk(roomForTwo ? "beside it" : "after it");
    }

    @EveryCombination
    void anAttemptThatTimesOutInTheQueueIsRetriedAndOpensNoBreaker(Side side) {
        service.script(holding(), echo());
        RpcInterceptor bulkhead = rig.time().use(() -> createBulkheadInterceptor(b -> b.capacity(1)));
        rig.start(side, bulkhead).call();
        Run occupant = service.run(0);
        SentCall waiter = rig.startVirtual(
                        side,
                        () -> chain(
                                createRetryInterceptor(r -> r.attemptTimeout(ofMinutes(1))),
                                createCircuitBreakerInterceptor(c -> c.threshold(1)),
                                bulkhead))
                .call()
                .awaitArrival();

        rig.time().advance(ofMinutes(1));
        occupant.reply("done");
        rig.passBackoff();

        waiter.expectOk("hi");
    }
}
