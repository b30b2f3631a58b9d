package dev.ballast.grpc.internal.stage.cache;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.AdminServiceGrpc;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Status.Code;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

class CacheInvalidationTest extends CacheScenarios {
    enum Scope {
        SERVICE,
        METHOD,
        REQUEST
    }

    private void invalidate(Scope scope) {
        switch (scope) {
            case SERVICE -> cache.invalidate(ScenarioServiceGrpc.getServiceDescriptor());
            case METHOD -> cache.invalidate(READ);
            case REQUEST -> cache.invalidate(READ, Wire.request("a"));
        }
    }

    @EveryCombination
    void invalidatingCoversItsScopeForEveryCallerAndNothingElse(Side side, Scope scope) {
        Caller caller = start(side, o -> o.methods("*"));
        List<Supplier<SentCall>> reads = List.of(
                () -> read(caller, "a"),
                () -> read(caller.withHeader(AUTHORIZATION, "ada"), "a"),
                () -> read(caller, "b"),
                () -> caller.call(OTHER),
                () -> caller.call(AdminServiceGrpc.getResetMethod()));
        reads.forEach(read -> read.get().expect(Code.OK));
        invalidate(scope);
        assertThat(reads.stream().map(read -> read.get().texts().get(0)).collect(Collectors.joining(" ")))
                .isEqualTo(
                        switch (scope) {
                            case REQUEST -> "#6 #7 #3 #4 #5";
                            case METHOD -> "#6 #7 #8 #4 #5";
                            case SERVICE -> "#6 #7 #8 #9 #5";
                        });
    }

    @EveryCombination
    void aReadInFlightDoesNotPutTheOldValueBackNorGiveItToALaterCaller(Side side, Scope scope) {
        Caller caller = start(side, o -> {});
        service.script(Handler.holding(), numbering());
        SentCall early = read(caller, "a");
        Run run = service.run(0);
        invalidate(scope);
        read(caller, "a").expectOk("#1");
        run.reply("old");
        early.expectOk("old");
        read(caller, "a").expectOk("#1");
    }

    @EveryCombination
    void anInvalidatedAnswerIsNotServedAsStale(Side side) {
        Caller caller = start(side, o -> o.staleIfError(Duration.ofHours(1)).staleWhileRevalidate(Duration.ofHours(1)));
        read(caller, "a").expectOk("#1");
        cache.invalidate(READ);
        service.script(Handler.failing(Code.UNAVAILABLE));
        read(caller, "a").expect(Code.UNAVAILABLE);
    }

    @EveryCombination
    void onlyASuccessfulMutationInvalidatesAndItIsNeverCachedItself(Side side) {
        Caller caller = start(side, o -> o.methods("*").invalidates(PUT, READ.getFullMethodName()));
        service.script(numbering(), Handler.failing(Code.ABORTED), numbering());
        read(caller, "a").expectOk("#1");
        caller.call(PUT).expect(Code.ABORTED);
        read(caller, "a").expectOk("#1");
        caller.call(PUT).expectOk("#2");
        read(caller, "a").expectOk("#3");
        caller.call(PUT).expectOk("#4");
    }

    @EveryCombination
    void aMutationSetsItsOwnCallersEntryAndInvalidatesTheOthers(Side side) {
        Caller caller = start(side, o -> o.sets(PUT, READ, response -> Wire.request("a"), response -> response));
        Caller ada = caller.withHeader(AUTHORIZATION, "ada");
        read(caller, "a").expectOk("#1");
        read(caller, "b").expectOk("#2");
        ada.call(PUT).expectOk("#3");
        read(ada, "a").expectOk("#3");
        read(caller, "a").expectOk("#4");
        read(caller, "b").expectOk("#2");
    }

    @Test
    void aMutationThatGoesOnAfterItsCallerHasLeftInvalidatesWhenItReturns() {
        Caller caller = start(Side.SERVER, o -> o.invalidates(PUT, READ.getFullMethodName()));
        service.script(numbering(), Handler.blocking(), numbering());
        read(caller, "a").expectOk("#1");
        SentCall put = caller.call(PUT);
        Run run = service.run(1);
        put.cancel();
        Eventually.asserted(() -> read(caller, "a").expectOk("#2"));
        run.unblock();
        run.awaitCancel();
        assertThat(read(caller, "a").texts()).doesNotContain("#1", "#2");
    }

    @EveryCombination
    void mutationsThatOverlapLeaveNoEntry(Side side) {
        Caller caller = start(side, o -> o.sets(PUT, READ, response -> Wire.request("a"), response -> response));
        service.script(Handler.holding(), numbering());
        SentCall slow = caller.call(PUT);
        Run run = service.run(0);
        caller.call(PUT).expectOk("#1");
        run.reply("perhaps older");
        slow.expectOk("perhaps older");
        read(caller, "a").expectOk("#2");
    }

    @EveryCombination
    void aSetterThatThrowsInvalidatesAndHarmsNoCall(Side side) {
        Caller caller = start(
                side,
                o -> o.sets(
                        PUT,
                        READ,
                        response -> {
                            throw new IllegalStateException("no key");
                        },
                        response -> response));
        read(caller, "a").expectOk("#1");
        caller.call(PUT).expectOk("#2");
        read(caller, "a").expectOk("#3");
        logs.await("no key");
    }
}
