package dev.ballast.grpc.internal.stage.breaker;

import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** How an open breaker probes and recovers. Its threshold is one here. */
public abstract class HalfOpenScenarios extends Scenarios {
    protected HalfOpenScenarios(Transport transport) {
        super(transport);
    }

    private static final Duration PAST_HALF_OPEN = ofMillis(30_001);

    private Caller start(Side side) {
        return rig.startVirtual(side, () -> createCircuitBreakerInterceptor(c -> c.threshold(1)));
    }

    private void trip(Caller caller) {
        service.script(failing(INTERNAL));
        caller.call().expect(INTERNAL);
        service.script(holding());
    }

    private Caller startHalfOpen(Side side) {
        Caller caller = start(side);
        trip(caller);
        rig.time().advance(PAST_HALF_OPEN);
        return caller;
    }

    private static void expectRefusal(SentCall reply) {
        reply.expectMentioning(UNAVAILABLE, "Circuit breaker is open");
    }

    /** Makes a call that must reach the handler, which holds it. */
    private Admitted admit(Caller caller) {
        int index = service.runs().size();
        SentCall reply = caller.call();
        Eventually.until("the call runs or ends", () -> service.runs().size() > index || reply.isDone());
        assertThat(reply.isDone()).as("refused").isFalse();
        return new Admitted(reply, service.run(index));
    }

    private void assertClosed(Caller caller) {
        admit(caller);
        admit(caller);
    }

    private void assertAdmitsOneProbe(Caller caller) {
        admit(caller);
        expectRefusal(caller.call());
    }

    private record Admitted(SentCall reply, Run run) {
        void end(Status.Code code) {
            if (code == OK) {
                run.reply("done");
            } else {
                run.fail(code);
            }
            reply.awaitEnd().expect(code);
        }
    }

    @EveryCombination
    void itStaysOpenForThirtySecondsByDefault(Side side) {
        Caller caller = start(side);
        trip(caller);

        rig.time().advance(ofSeconds(30));
        expectRefusal(caller.call());
        rig.time().advance(ofMillis(1));

        assertAdmitsOneProbe(caller);
    }

    @EveryCombination
    void halfOpenAfterSetsTheWait(Side side) {
        Caller caller = rig.startVirtual(
                side, () -> createCircuitBreakerInterceptor(c -> c.threshold(1).halfOpenAfter(ofSeconds(2))));
        trip(caller);

        rig.time().advance(ofSeconds(2));
        expectRefusal(caller.call());
        rig.time().advance(ofMillis(1));

        assertAdmitsOneProbe(caller);
    }

    @EveryCombination
    void aProbeThatSucceedsOrMeetsACallersMistakeClosesIt(Side side, boolean notFound) {
        Caller caller = startHalfOpen(side);

        admit(caller).end(notFound ? NOT_FOUND : OK);

        assertClosed(caller);
    }

    @EveryCombination
    void aFailedProbeOpensItForAnotherWait(Side side) {
        Caller caller = startHalfOpen(side);

        admit(caller).end(INTERNAL);

        rig.time().advance(ofSeconds(30));
        expectRefusal(caller.call());
        rig.time().advance(ofMillis(1));
        assertAdmitsOneProbe(caller);
    }

    @EveryCombination
    void aNeutralProbeLetsTheNextOneIn(Side side, boolean cancelled) {
        Caller caller = startHalfOpen(side);
        Admitted probe = admit(caller);

        if (cancelled) {
            probe.reply().cancel().awaitEnd();
        } else {
            probe.end(RESOURCE_EXHAUSTED);
        }

        assertAdmitsOneProbe(caller);
    }

    @EveryCombination
    void aHangingProbeIsGivenUpAndReturnsItsPlaceOnlyOnce(Side side) {
        Caller caller = startHalfOpen(side);
        Admitted lost = admit(caller);
        rig.time().advance(ofSeconds(29));
        expectRefusal(caller.call());

        rig.time().advance(ofMillis(1001));
        Admitted next = admit(caller);
        lost.reply().cancel().awaitEnd();

        expectRefusal(caller.call());
        next.end(OK);
        assertClosed(caller);
    }

    @EveryCombination
    void ofSixtyFourCallersOneBecomesTheProbe(Side side) {
        Caller caller = startHalfOpen(side);
        CompletableFuture<Void> go = new CompletableFuture<>();
        List<CompletableFuture<SentCall>> callers = Stream.generate(() -> CompletableFuture.supplyAsync(
                        () -> {
                            go.join();
                            return caller.call();
                        },
                        rig.pool()))
                .limit(64)
                .toList();

        go.complete(null);

        List<SentCall> replies = callers.stream().map(CompletableFuture::join).toList();
        Eventually.until(
                "each call is refused or running",
                () -> replies.stream().filter(SentCall::isDone).count()
                                + service.runs().size()
                        == 1 + 64);
        assertThat(replies.stream().filter(SentCall::isDone)).hasSize(63).allSatisfy(HalfOpenScenarios::expectRefusal);
    }

    @EveryCombination
    void resultsFromBeforeItOpenedNeitherDecideNorAddAProbe(Side side) {
        service.script(holding());
        Caller caller = start(side);
        Map<Status.Code, Admitted> earlier =
                Map.of(OK, admit(caller), INTERNAL, admit(caller), RESOURCE_EXHAUSTED, admit(caller));
        trip(caller);
        rig.time().advance(PAST_HALF_OPEN);
        Admitted probe = admit(caller);

        earlier.forEach((code, call) -> {
            call.end(code);
            expectRefusal(caller.call());
        });

        probe.end(OK);
        assertClosed(caller);
    }

    @EveryCombination
    void aFailureFromBeforeItRecoveredDoesNotOpenItAgain(Side side) {
        service.script(holding());
        Caller caller = start(side);
        Admitted earlier = admit(caller);
        trip(caller);
        rig.time().advance(PAST_HALF_OPEN);
        admit(caller).end(OK);

        earlier.end(INTERNAL);

        assertClosed(caller);
    }
}
