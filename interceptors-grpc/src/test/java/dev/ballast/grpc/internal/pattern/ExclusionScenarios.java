package dev.ballast.grpc.internal.pattern;

import static dev.ballast.grpc.Interceptors.createClientMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.v1.AdminServiceGrpc;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.MethodDescriptor;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;

/** Filter keys that leave methods out. */
public abstract class ExclusionScenarios extends Scenarios {
    private static final String SCENARIO = ScenarioServiceGrpc.SERVICE_NAME;
    private static final String ADMIN = AdminServiceGrpc.SERVICE_NAME;

    private final List<String> ran = new CopyOnWriteArrayList<>();

    protected ExclusionScenarios(Transport transport) {
        super(transport);
    }

    /** A filter in which each key's one interceptor notes the name given for it. */
    private Caller start(Side side, Map<String, String> names) {
        Map<String, List<Tap>> filter = new HashMap<>();
        names.forEach((key, name) -> filter.put(key, List.of(new Tap(headers -> ran.add(name)))));
        return side == Side.SERVER
                ? rig.serve(createMethodFilterInterceptor(filter)).connect()
                : rig.serve().connect(createClientMethodFilterInterceptor(filter));
    }

    private List<String> ranFor(Caller caller, MethodDescriptor<Request, Response> method) {
        ran.clear();
        caller.call(method).expectOk("hi");
        return List.copyOf(ran);
    }

    @EveryCombination
    void everythingButAServiceAndAMethodIsGuarded(Side side) {
        Caller caller = start(side, Map.of("* !" + ADMIN + "/* !" + SCENARIO + "/Read", "guard"));

        assertThat(ranFor(caller, AdminServiceGrpc.getResetMethod())).isEmpty();
        assertThat(ranFor(caller, ScenarioServiceGrpc.getReadMethod())).isEmpty();
        for (Kind kind : Kind.values()) {
            assertThat(ranFor(caller, kind.method())).containsExactly("guard");
        }
    }

    @EveryCombination
    void anExclusionNarrowsOnlyItsOwnKey(Side side) {
        Caller caller = start(
                side,
                Map.of(
                        "*",
                        "all",
                        "* !" + SCENARIO + "/*",
                        "not the service",
                        SCENARIO + "/* !" + SCENARIO + "/Read",
                        "the service less Read",
                        SCENARIO + "/Put",
                        "Put"));

        assertThat(ranFor(caller, AdminServiceGrpc.getResetMethod())).containsExactly("all", "not the service");
        assertThat(ranFor(caller, ScenarioServiceGrpc.getReadMethod())).containsExactly("all");
        assertThat(ranFor(caller, ScenarioServiceGrpc.getPutMethod()))
                .containsExactly("all", "the service less Read", "Put");
    }

    @EveryCombination
    void aNameThatOnlyResemblesAMethodExcludesNothing(Side side) {
        Caller caller = start(
                side, Map.of("* !%1$s/Rea !%1$s/read !ScenarioService/* !%1$s.Read/*".formatted(SCENARIO), "guard"));

        assertThat(ranFor(caller, ScenarioServiceGrpc.getReadMethod())).containsExactly("guard");
    }

    @EveryCombination
    void commasLineBreaksAndLeadingSlashesAreAccepted(Side side) {
        Caller caller = start(side, Map.of(" *, !/" + ADMIN + "/Reset\n\t!" + SCENARIO + "/Read ", "guard"));

        assertThat(ranFor(caller, AdminServiceGrpc.getResetMethod())).isEmpty();
        assertThat(ranFor(caller, ScenarioServiceGrpc.getReadMethod())).isEmpty();
        assertThat(ranFor(caller, ScenarioServiceGrpc.getPutMethod())).containsExactly("guard");
    }
}
