package dev.ballast.grpc.internal.chain;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.v1.AdminServiceGrpc.getResetMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getOtherMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Tag;

/** Options that {@code forMethods} overrides. */
public abstract class OverrideScenarios extends Scenarios {
    protected OverrideScenarios(Transport transport) {
        super(transport);
    }

    private static final String UNARY = getUnaryMethod().getFullMethodName();

    @EveryCombination
    void forMethodsLengthensATimeoutAndTheMostSpecificPatternWins(Side side) {
        service.script(holding());
        Caller caller = rig.startVirtual(
                side,
                () -> createDefaultInterceptors(o -> o.forMethods(UNARY, m -> m.timeout(t -> t.duration(ofMinutes(3))))
                        .forMethods("*", m -> m.timeout(t -> t.duration(ofMinutes(1))))
                        .forMethods(
                                "ballast.scenario.v1.ScenarioService/*",
                                m -> m.timeout(t -> t.duration(ofMinutes(2))))));
        List<SentCall> replies = List.of(caller.call(getResetMethod()), caller.call(getOtherMethod()), caller.call());
        service.run(2);

        for (int minutes = 1; minutes <= 3; minutes++) {
            rig.time().advance(ofMinutes(1));
            replies.get(minutes - 1).expect(DEADLINE_EXCEEDED, "Request timeout after " + minutes * 60_000 + "ms");
        }
    }

    @EveryCombination
    void forMethodsOverridesOptionByOption(Side side) {
        service.script(failing(ABORTED));
        Caller caller = rig.start(
                side,
                createDefaultInterceptors(o -> o.forMethods(UNARY, m -> m.retry(r -> r.maxRetries(1)))
                        .forMethods(
                                "ballast.scenario.v1.ScenarioService/*",
                                m -> m.retry(r -> r.retryableCodes(ABORTED).maxRetries(5)))
                        .retry(r -> r.initialDelay(ofMillis(1)).maxDelay(ofMillis(1)))));

        caller.call("exact").expect(ABORTED);
        caller.call(getOtherMethod(), request("service")).expect(ABORTED);
        caller.call(getResetMethod(), request("none")).expect(ABORTED);

        assertThat(service.runs().stream()
                        .collect(Collectors.groupingBy(run -> run.texts().get(0), Collectors.counting())))
                .isEqualTo(Map.of("exact", 2L, "service", 6L, "none", 1L));
    }

    @EveryCombination
    @Tag(Needs.RULES)
    void forMethodsSwitchesAStageOff(Side side) {
        Caller caller = rig.start(side, createDefaultInterceptors(o -> o.forMethods(UNARY, m -> m.validation(false))));

        caller.call(getUnaryMethod(), Wire.INVALID).expectOk("invalid");
        caller.call(getOtherMethod(), Wire.INVALID).expect(INVALID_ARGUMENT);
    }

    @EveryCombination
    void onlyAPatternThatOverridesTheBulkheadGetsAPoolOfItsOwn(Side side) {
        service.script(holding());
        Caller caller = rig.start(
                side,
                createDefaultInterceptors(o -> o.bulkhead(b -> b.capacity(1).queueSize(0))
                        .forMethods("ballast.scenario.v1.ScenarioService/*", m -> m.bulkhead(b -> b.capacity(2)))
                        .forMethods(UNARY, m -> m.retry(false))));

        List.of(getResetMethod(), getUnaryMethod(), getOtherMethod())
                .forEach(method -> caller.call(method).awaitArrival());
        service.run(2);

        caller.call(getResetMethod()).expectMentioning(RESOURCE_EXHAUSTED, "active: 1/1, queued: 0/0");
        caller.call(getUnaryMethod()).expectMentioning(RESOURCE_EXHAUSTED, "active: 2/2, queued: 0/0");
        caller.call(getReadMethod()).expectMentioning(RESOURCE_EXHAUSTED, "active: 2/2, queued: 0/0");
    }
}
