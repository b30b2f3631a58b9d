package dev.ballast.grpc.internal.pattern;

import static dev.ballast.grpc.Interceptors.createClientMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createValidationInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.v1.AdminServiceGrpc.getResetMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getOtherMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.ClientInterceptor;
import io.grpc.MethodDescriptor;
import io.grpc.ServerInterceptor;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Tag;

/** Interceptors chosen by method pattern. */
public abstract class MethodFilterScenarios extends Scenarios {
    protected MethodFilterScenarios(Transport transport) {
        super(transport);
    }

    private final List<String> ran = new CopyOnWriteArrayList<>();

    private Tap tap(String name) {
        return new Tap(headers -> ran.add(name));
    }

    private <T extends ServerInterceptor & ClientInterceptor> Caller start(Side side, Map<String, List<T>> patterns) {
        return side == Side.SERVER
                ? rig.serve(createMethodFilterInterceptor(patterns)).connect()
                : rig.serve().connect(createClientMethodFilterInterceptor(patterns));
    }

    private List<String> ranFor(Caller caller, MethodDescriptor<Request, Response> method) {
        ran.clear();
        caller.call(method).expectOk("hi");
        return List.copyOf(ran);
    }

    @EveryCombination
    void allThatMatchRunFromGeneralToSpecificAndInListOrder(Side side, Kind kind) {
        Map<String, List<Tap>> patterns = new LinkedHashMap<>();
        patterns.put(kind.method().getFullMethodName(), List.of(tap("method 1"), tap("method 2")));
        patterns.put("*", List.of(tap("all 1"), tap("all 2")));
        patterns.put("ballast.scenario.v1.ScenarioService/*", List.of(tap("service 1"), tap("service 2")));
        Caller caller = start(side, patterns);

        assertThat(ranFor(caller, kind.method()))
                .containsExactly("all 1", "all 2", "service 1", "service 2", "method 1", "method 2");
        assertThat(ranFor(caller, getOtherMethod())).containsExactly("all 1", "all 2", "service 1", "service 2");
        assertThat(ranFor(caller, getResetMethod())).containsExactly("all 1", "all 2");
    }

    @EveryCombination
    void aNameMatchesWholeAndInItsOwnLetterCase(Side side) {
        Caller caller = start(
                side,
                Map.of(
                        "ballast.scenario.v1.Scenario/*", List.of(tap("a prefix of the service")),
                        "ScenarioService/*", List.of(tap("no package")),
                        "ballast.scenario.v1.ScenarioService/Una", List.of(tap("a prefix of the method")),
                        "ballast.scenario.v1.ScenarioService/unary", List.of(tap("lower case")),
                        "*", List.of()));

        assertThat(ranFor(caller, getUnaryMethod())).isEmpty();
    }

    @EveryCombination
    void aLeadingSlashAndBlanksAreAcceptedAndNoSpellingIsLost(Side side) {
        Caller caller = start(
                side,
                Map.of(
                        " * ", List.of(tap("all")),
                        "/ballast.scenario.v1.AdminService/*", List.of(tap("service")),
                        "ballast.scenario.v1.AdminService/Reset", List.of(tap("plain")),
                        " /ballast.scenario.v1.AdminService/Reset\t", List.of(tap("padded"))));

        assertThat(ranFor(caller, getResetMethod()))
                .startsWith("all", "service")
                .containsExactlyInAnyOrder("all", "service", "plain", "padded");
    }

    @EveryCombination
    void laterChangesToTheMapHaveNoEffect(Side side) {
        List<Tap> guards = new ArrayList<>(List.of(tap("guard")));
        Map<String, List<Tap>> patterns = new HashMap<>(Map.of("*", guards));
        Caller caller = start(side, patterns);

        guards.clear();
        patterns.clear();

        assertThat(ranFor(caller, getUnaryMethod())).containsExactly("guard");
    }

    @EveryCombination
    @Tag(Needs.RULES)
    void ballastsOwnInterceptorsWorkInAFilter(Side side) {
        Caller caller =
                start(side, Map.of("ballast.scenario.v1.AdminService/*", List.of(createValidationInterceptor())));

        caller.call(getResetMethod(), Wire.INVALID).expect(INVALID_ARGUMENT);
        caller.call(getUnaryMethod(), Wire.INVALID).expectOk("invalid");
    }

    @EveryCombination
    void oneInstanceUnderTwoPatternsRunsOnce(Side side) {
        service.script(failing(UNAVAILABLE));
        List<RpcInterceptor> retry = List.of(createRetryInterceptor(Chains::quickly));

        start(side, Map.of("*", retry, "ballast.scenario.v1.ScenarioService/*", retry))
                .call()
                .expect(UNAVAILABLE);

        assertThat(service.runs()).hasSize(4);
    }
}
