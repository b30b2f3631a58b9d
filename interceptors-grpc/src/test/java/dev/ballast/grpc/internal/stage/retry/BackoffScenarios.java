package dev.ballast.grpc.internal.stage.retry;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.RetryOptions;
import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Context;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** How long a retry waits, and what ends the wait. */
public abstract class BackoffScenarios extends Scenarios {
    protected BackoffScenarios(Transport transport) {
        super(transport);
    }

    private Caller start(Side side, Consumer<RetryOptions.Builder> options) {
        return rig.startVirtual(side, () -> createRetryInterceptor(options));
    }

    private List<Long> passBackoffs(int count) {
        return Stream.generate(() -> rig.passBackoff().toMillis()).limit(count).toList();
    }

    private static Handler pushingBack(String value) {
        return failing(UNAVAILABLE, Wire.metadata(Wire.PUSHBACK, value));
    }

    @EveryCombination
    void fourAttemptsAreTwoFourAndEightTenthsOfASecondApartByDefault(Side side, Stub stub) {
        service.script(failing(UNAVAILABLE));
        SentCall reply =
                rig.startVirtual(side, Interceptors::createDefaultInterceptors).call(stub);

        List<Long> waits = passBackoffs(3);

        reply.expect(UNAVAILABLE, Run.SCRIPTED);
        assertThat(service.runs()).hasSize(4);
        assertThat(waits.get(0)).isBetween(160L, 240L);
        assertThat(waits.get(1)).isBetween(320L, 480L);
        assertThat(waits.get(2)).isBetween(640L, 960L);
    }

    @EveryCombination
    void theWaitDoublesUpToFiveSecondsByDefault(Side side) {
        service.script(failing(UNAVAILABLE));
        start(side, r -> r.maxRetries(7).jitter(0)).call();

        assertThat(passBackoffs(7)).containsExactly(200L, 400L, 800L, 1600L, 3200L, 5000L, 5000L);
    }

    @EveryCombination
    void initialDelayAndMaxDelayBoundTheWait(Side side) {
        service.script(failing(UNAVAILABLE));
        start(side, r -> r.initialDelay(ofMillis(30)).maxDelay(ofMillis(100)).jitter(0))
                .call();

        assertThat(passBackoffs(3)).containsExactly(30L, 60L, 100L);
    }

    @EveryCombination
    void theDefaultJitterSpreadsWaitsAFifthEitherWay(Side side) {
        service.script(failing(UNAVAILABLE));
        start(side, r -> r.maxRetries(45).initialDelay(ofSeconds(1)).maxDelay(ofSeconds(1)))
                .call();

        assertThat(passBackoffs(45))
                .allMatch(wait -> wait >= 800 && wait <= 1200)
                .anyMatch(wait -> wait < 880)
                .anyMatch(wait -> wait > 1120);
    }

    @EveryCombination
    void aPushbackIsWaitedExactlyAndResetsTheBackoff(Side side) {
        service.script(failing(UNAVAILABLE), pushingBack("300"), failing(UNAVAILABLE), echo());
        SentCall reply = start(side, r -> {}).call();

        List<Long> waits = passBackoffs(3);

        reply.expectOk("hi");
        assertThat(waits.get(1)).isEqualTo(300);
        assertThat(waits.get(2)).isBetween(160L, 240L);
    }

    @EveryCombination
    void aNegativeOrMalformedPushbackGivesTheLastStatusAtOnce(Side side) {
        Caller caller = start(side, r -> {});

        for (String value : List.of("-1", "-300", "soon", "1.5", "99999999999999999999")) {
            service.script(pushingBack(value), echo());
            caller.call().expect(UNAVAILABLE, Run.SCRIPTED);
        }
    }

    @EveryCombination
    void aPushbackGrantsNoExtraAttemptAndMakesNoCodeRetryable(Side side) {
        Caller caller = start(side, r -> r.maxRetries(1));
        service.script(
                pushingBack("5"), pushingBack("5"), failing(NOT_FOUND, Wire.metadata(Wire.PUSHBACK, "5")), echo());

        SentCall reply = caller.call();
        rig.passBackoff();

        reply.expect(UNAVAILABLE);
        caller.call().expect(NOT_FOUND);
    }

    @EveryCombination
    void itDoesNotWaitWhereTheTimeoutWouldPassFirst(Side side) {
        service.script(holding());
        SentCall reply =
                rig.startVirtual(side, Interceptors::createDefaultInterceptors).call();
        Run run = service.run(0);
        rig.time().advance(ofMillis(29_900));

        run.fail(UNAVAILABLE);

        reply.expect(UNAVAILABLE, Run.SCRIPTED);
    }

    @EveryCombination
    void aServerThatHasNoTimeForAWaitTellsClientsToStopOnlyIfItHasRetried(boolean retried) {
        service.script(pushingBack(retried ? "0" : "3600000"), pushingBack("3600000"));

        SentCall reply = rig.start(Side.SERVER, createRetryInterceptor())
                .withDeadline(ofMinutes(10))
                .call();

        assertThat(reply.expect(UNAVAILABLE).trailers().get(Wire.PUSHBACK)).isEqualTo(retried ? "-1" : "3600000");
    }

    @EveryCombination
    void itDoesNotWaitWhereTheCallersDeadlineWouldPassFirst(Side side) {
        service.script(pushingBack("3600000"), echo());

        rig.start(side, createRetryInterceptor())
                .withDeadline(ofMinutes(10))
                .call()
                .expect(UNAVAILABLE, Run.SCRIPTED);
    }

    @EveryCombination
    void aCancellationEndsTheWaitAndReturnsTimerAndPermit(Side side, Stub stub) {
        service.script(failing(UNAVAILABLE), echo());
        Caller caller = rig.startVirtual(side, Chains::withOnePermit);
        SentCall reply = caller.call(stub, request("cancelled"));
        rig.awaitBackoff();

        reply.cancel().awaitEnd().expect(CANCELLED);

        Eventually.asserted(() -> assertThat(rig.backoffs()).isEmpty());
        rig.time().advance(ofSeconds(1));
        caller.call("next").expectOk("next");
        assertThat(service.runs()).flatMap(Run::texts).containsExactly("cancelled", "next");
    }

    @EveryCombination
    void onAClientACancelledContextEndsTheWait(Stub stub) throws Exception {
        service.script(failing(UNAVAILABLE));
        Caller caller = start(Side.CLIENT, r -> {});

        SentCall reply;
        try (Context.CancellableContext context = Context.current().withCancellation()) {
            reply = context.call(() -> caller.call(stub));
            rig.awaitBackoff();
        }

        reply.expect(CANCELLED);
        Eventually.asserted(() -> assertThat(rig.backoffs()).isEmpty());
    }

    @EveryCombination
    void aCallKeepsItsPermitWhileItWaits(Side side) {
        service.script(failing(UNAVAILABLE));
        Caller caller = rig.startVirtual(
                side,
                () -> createDefaultInterceptors(
                        o -> o.bulkhead(b -> b.capacity(1).queueSize(0))));
        caller.call();
        rig.awaitBackoff();

        caller.call().expectMentioning(RESOURCE_EXHAUSTED, "active: 1/1");
    }
}
