package dev.ballast.grpc.internal.stage.cache;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.ManagedChannel;
import io.grpc.Status.Code;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class CacheSharingTest extends CacheScenarios {
    @EveryCombination
    void identicalCallsInFlightShareOneBackendCall(Side side, boolean succeeds) {
        Caller caller = start(side, o -> o.staleTime(Duration.ZERO));
        service.script(Handler.holding(), numbering());
        List<SentCall> replies = IntStream.range(0, 20)
                .mapToObj(i -> read(caller, "a").awaitArrival())
                .toList();
        if (succeeds) {
            service.run(0).reply("shared");
            replies.forEach(reply -> reply.expectOk("shared"));
        } else {
            service.run(0).fail(Code.NOT_FOUND);
            replies.forEach(reply -> reply.expect(Code.NOT_FOUND, Run.SCRIPTED));
        }
        read(caller, "a").expectOk("#1");
    }

    @EveryCombination
    void theFirstCallersCancellationDoesNotFailTheOthers(Side side, Stub stub) {
        Caller caller = start(side, o -> o.methods("*"));
        service.script(Handler.holding());
        SentCall first = caller.call(stub).awaitArrival();
        Run run = service.run(0);
        SentCall second = caller.call(stub).awaitArrival();
        first.cancel().expect(Code.CANCELLED).awaitEnd();
        assertThat(run.context().isCancelled()).isFalse();
        run.reply("shared");
        second.expectOk("shared");
        assertThat(service.runs()).hasSize(1);
    }

    @EveryCombination
    void theFirstCallersTimeoutDoesNotFailTheOthers(Side side) {
        Caller caller = start(
                side,
                o -> {},
                cache -> chain(createTimeoutInterceptor(t -> t.duration(Duration.ofSeconds(10))), cache));
        service.script(Handler.holding());
        SentCall first = read(caller, "a").awaitArrival();
        Run run = service.run(0);
        assertThat(run.context().getDeadline().timeRemaining(TimeUnit.SECONDS)).isGreaterThan(10);
        pass(5);
        SentCall second = read(caller, "a").awaitArrival();
        pass(5);
        first.expect(Code.DEADLINE_EXCEEDED).awaitEnd();
        run.reply("shared");
        second.expectOk("shared");
    }

    @Test
    void shuttingOneChannelDownFailsNoCallOnAnotherThatHasTheSameCache() {
        service.script(Handler.holding());
        cache = rig.time().use(Interceptors::createCacheInterceptor);
        Rig.Served server = rig.serve();
        Caller closing = server.connect().through(bare -> cache.wrap((ManagedChannel) bare));
        Caller staying = server.connect().through(bare -> cache.wrap((ManagedChannel) bare));
        SentCall lost = read(closing, "a");
        service.run(0);
        SentCall kept = read(staying, "a");

        ((ManagedChannel) closing.channel()).shutdownNow();

        lost.expect(Code.UNAVAILABLE);
        service.run(1).reply("its own");
        kept.expectOk("its own");
    }

    @Test
    void theFirstCallersListenerHoldsUpNoOther() {
        Caller caller = start(Side.CLIENT, o -> {});
        service.script(Handler.holding());
        CompletableFuture<Void> released = new CompletableFuture<>();
        var first = ScenarioServiceGrpc.newFutureStub(caller.channel()).read(Wire.request("a"));
        first.addListener(released::join, Runnable::run);
        SentCall second = read(caller, "a").awaitArrival();
        try {
            service.run(0).reply("shared");
            second.expectOk("shared");
        } finally {
            released.complete(null);
        }
    }

    @EveryCombination
    void theBackendCallHasNoCallersDeadline(Side side) {
        Caller caller = start(side, o -> o.fetchTimeout(Duration.ofHours(1)));
        read(caller.withDeadline(Duration.ofMinutes(1)), "a").expectOk("#1");
        assertThat(service.run(0).context().getDeadline().timeRemaining(TimeUnit.MINUTES))
                .isGreaterThan(50);
    }

    @EveryCombination
    void theBackendCallIsCancelledWithItsLastReader(Side side) {
        Caller caller = start(side, o -> {});
        service.script(Handler.holding(), numbering());
        List<SentCall> replies =
                List.of(read(caller, "a").awaitArrival(), read(caller, "a").awaitArrival());
        Run run = service.run(0);
        replies.forEach(SentCall::cancel);
        run.awaitCancel();
        read(caller, "a").expectOk("#1");
    }

    @EveryCombination
    void aBackendCallThatHangsDoesNotHoldItsKeyForEver(Side side) {
        Caller caller = start(side, o -> {});
        service.script(Handler.holding(), numbering());
        SentCall reply = read(caller, "a").awaitArrival();
        service.run(0);
        pass(30);
        reply.expectMentioning(Code.DEADLINE_EXCEEDED, "fetchTimeout");
        read(caller, "a").expectOk("#1");
    }

    @EveryCombination
    void aSharedCallIsRetriedAfterItsFirstCallerHasLeft(Side side) {
        Caller caller = start(side, o -> {}, cache -> chain(cache, Chains.withOnePermit()));
        service.script(Handler.failing(Code.UNAVAILABLE), numbering());
        SentCall first = read(caller, "a").awaitArrival();
        SentCall second = read(caller, "a").awaitArrival();
        rig.awaitBackoff();
        first.cancel().awaitEnd();
        rig.passBackoff();
        second.expectOk("#1");
        read(caller, "b").expectOk("#2");
    }
}
