package dev.ballast.grpc.internal.stage.fault;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createFaultInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.core.FaultOptions;
import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.TestClock;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Status;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.protobuf.services.HealthStatusManager;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Faults that are injected on purpose. */
public abstract class FaultStageScenarios extends Scenarios {
    private final MeterRegistry meters = new SimpleMeterRegistry();

    protected FaultStageScenarios(Transport transport) {
        super(transport);
    }

    private Caller start(Side side, Consumer<FaultOptions.Builder> options) {
        return rig.startVirtual(side, () -> createFaultInterceptor(f -> options.accept(f.metrics(meters))));
    }

    private double count(String kind) {
        return meters.get("ballast.faults").tag("kind", kind).counter().count();
    }

    @EveryCombination
    void aStatusSaysThatItWasInjected(Side side, Kind kind) {
        start(side, f -> f.status(Status.ABORTED.withDescription("Try later")))
                .call(kind)
                .expect(ABORTED, "Try later (injected fault)");

        assertThat(service.runs()).isEmpty();
        assertThat(count("status")).isEqualTo(1);
        assertThat(logs.await("injected faults: fault(rate=1.0, status=ABORTED)")
                        .level())
                .isEqualTo(org.slf4j.event.Level.WARN);
    }

    @EveryCombination
    void aDelayComesFirst(Side side, Kind kind, boolean fails) {
        SentCall reply = start(side, f -> {
                    f.delay(Duration.ofSeconds(2));
                    if (fails) {
                        f.status(Status.UNAVAILABLE);
                    }
                })
                .call(kind, Wire.request("late"));

        assertThat(rig.awaitBackoff()).isEqualTo(Duration.ofSeconds(2));
        assertThat(service.runs()).isEmpty();
        assertThat(reply.isDone()).isFalse();
        rig.passBackoff();

        reply.expect(fails ? UNAVAILABLE : OK);
        assertThat(count("delay")).isEqualTo(1);
    }

    @EveryCombination
    void aCancelledCallLeavesItsDelay(Side side) {
        SentCall reply = start(side, f -> f.delay(Duration.ofSeconds(2))).call();
        rig.awaitBackoff();

        reply.cancel();

        Eventually.until("the timer is gone", () -> rig.backoffs().isEmpty());
        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void theSwitchIsReadForEachCallUntilTheEnd(Side side) {
        Queue<BooleanSupplier> answers = new ConcurrentLinkedQueue<>(List.of(
                () -> false,
                () -> true,
                () -> {
                    throw new IllegalStateException();
                },
                () -> true));
        Caller caller = start(
                side,
                f -> f.status(Status.UNAVAILABLE)
                        .enabled(() -> answers.remove().getAsBoolean())
                        .until(Instant.now().plus(Duration.ofHours(1))));

        caller.call().expect(OK);
        caller.call().expect(UNAVAILABLE, "Injected fault");
        caller.call().expect(OK);
        rig.time().advance(Duration.ofHours(1));
        caller.call().expect(OK);
    }

    @EveryCombination
    void theEndFollowsTheFaultsOwnClockInAChainThatHasAnother(Side side) {
        TestClock own = new TestClock();
        RpcInterceptor fault = own.use(() -> createFaultInterceptor(
                f -> f.status(Status.UNAVAILABLE).until(Instant.now().plus(Duration.ofHours(1)))));
        Caller caller = rig.startVirtual(side, () -> chain(createTimeoutInterceptor(), fault));

        rig.time().advance(Duration.ofHours(2));
        caller.call().expect(UNAVAILABLE, "Injected fault");

        own.advance(Duration.ofHours(1));
        caller.call().expect(OK);
    }

    @Test
    void theRateIsAShareOfTheCalls() {
        Caller caller = start(Side.CLIENT, f -> f.rate(0.9).status(Status.UNAVAILABLE));

        long failed = Stream.generate(caller::call)
                .limit(200)
                .filter(reply -> !reply.status().isOk())
                .count();

        assertThat(failed).isBetween(165L, 195L).isEqualTo((long) count("status"));
    }

    @EveryCombination
    void healthChecksAreSpared(Side side) {
        rig.start(
                        side,
                        createFaultInterceptor(f -> f.status(Status.UNAVAILABLE)),
                        List.of(new HealthStatusManager().getHealthService().bindService()))
                .call(HealthGrpc.getCheckMethod(), HealthCheckRequest.getDefaultInstance())
                .expect(OK);
    }

    @Test
    void aFaultNeedsSomethingToDo() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createFaultInterceptor(f -> f.rate(0.5)))
                .withMessage("fault must be given a status or a delay, but was given neither");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createFaultInterceptor(f -> f.status(Status.OK)))
                .withMessage("fault.status must be a failure, but was OK");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createFaultInterceptor(f -> f.rate(5)))
                .withMessageStartingWith("fault.rate must be between 0");
    }
}
