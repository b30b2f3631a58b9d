package dev.ballast.grpc.internal.stage.logger;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Any;
import com.google.protobuf.ByteString;
import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Account;
import dev.ballast.grpc.scenario.v1.Request;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.protobuf.services.HealthStatusManager;
import java.util.Base64;
import java.util.List;
import java.util.function.Function;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/** The logger's one line for each call. */
public abstract class LoggerScenarios extends Scenarios {
    protected LoggerScenarios(Transport transport) {
        super(transport);
    }

    private Logs.Line onlyLine(SentCall reply) {
        reply.awaitEnd();
        logs.await(line -> line.values().containsKey("durationMs"));
        List<Logs.Line> lines = logs.lines().stream()
                .filter(line -> line.values().containsKey("durationMs"))
                .toList();
        assertThat(lines).hasSize(1);
        return lines.get(0);
    }

    /** All that is logged of one call with payloads on. */
    private String payloadsOf(Side side, Function<Caller, SentCall> call) {
        onlyLine(call.apply(rig.start(side, createLoggerInterceptor(l -> l.payloads(true))))
                .expect(OK));
        return logs.text();
    }

    @EveryCombination
    void aCallGivesOneDebugLineWithMethodCodeAndDuration(Side side, Kind kind) {
        service.script(holding());
        SentCall reply =
                rig.startVirtual(side, Interceptors::createLoggerInterceptor).call(kind, request("private"));
        Run run = service.run(0);
        rig.time().advance(ofMillis(1500));
        run.reply("private");

        Logs.Line line = onlyLine(reply);

        assertThat(line.level()).isEqualTo(Level.DEBUG);
        assertThat(line.values().get("method")).hasToString(kind.method().getFullMethodName());
        assertThat(line.values().get("code")).hasToString("OK");
        assertThat(((Number) line.values().get("durationMs")).doubleValue()).isEqualTo(1500);
        assertThat(logs.lines()).hasSize(1);
        assertThat(logs.text()).doesNotContain("private");
    }

    @EveryCombination
    void aRetriedCallGivesOneLineWithItsFinalCode(Side side) {
        service.script(failing(UNAVAILABLE), failing(NOT_FOUND));

        SentCall reply = rig.start(side, chain(createLoggerInterceptor(), createRetryInterceptor(Chains::quickly)))
                .call();

        assertThat(onlyLine(reply).values().get("code")).hasToString("NOT_FOUND");
    }

    @EveryCombination
    void aCancelledCallGetsItsLine(Side side, Kind kind) {
        service.script(holding());
        SentCall reply = rig.start(side, createLoggerInterceptor()).call(kind);
        service.run(0);

        assertThat(onlyLine(reply.cancel()).values().get("code")).hasToString("CANCELLED");
    }

    @EveryCombination
    void levelAndLoggerCanBeChosen(Side side) {
        SentCall reply = rig.start(
                        side,
                        createLoggerInterceptor(
                                l -> l.level(Level.INFO).logger(LoggerFactory.getLogger("dev.ballast.audit"))))
                .call();

        Logs.Line line = onlyLine(reply);

        assertThat(line.level()).isEqualTo(Level.INFO);
        assertThat(line.logger()).isEqualTo("dev.ballast.audit");
    }

    @EveryCombination
    void healthChecksAreLoggedOnlyOnRequest(Side side, boolean logged) {
        RpcInterceptor logger =
                logged ? createLoggerInterceptor(l -> l.skipHealthCheck(false)) : createLoggerInterceptor();
        List<ServerServiceDefinition> services = List.of(
                service.bindService(),
                new HealthStatusManager().getHealthService().bindService());
        Caller caller = rig.start(side, logger, services);

        caller.call(HealthGrpc.getCheckMethod(), HealthCheckRequest.getDefaultInstance())
                .awaitEnd()
                .expect(OK);
        caller.call().awaitEnd();

        logs.await("ScenarioService/Unary");
        assertThat(logs.text().contains("grpc.health.v1.Health/Check")).isEqualTo(logged);
    }

    @EveryCombination
    void payloadsAreLoggedAsJson(Side side, Kind kind) {
        service.script(run -> run.reply("pong"));

        assertThat(payloadsOf(side, caller -> caller.call(kind, request("ping"))))
                .containsPattern("\"text\": ?\"ping\"")
                .containsPattern("\"text\": ?\"pong\"");
    }

    @EveryCombination
    void aLongPayloadIsCutInTheLogAndWholeOnTheWire(Side side) {
        String text = "x".repeat(200_000);

        assertThat(payloadsOf(side, caller -> caller.call(text).expectOk(text)))
                .contains("xxxxxxxx")
                .hasSizeLessThan(20_000);
    }

    @EveryCombination
    void aNestedRedactedFieldIsMaskedAndAnUnknownAnyGetsAPlaceholder(Side side) {
        Request request = request("visible").toBuilder()
                .setAccount(Account.newBuilder().setUser("ann").setPassword("hunter2"))
                .setExtra(Any.newBuilder()
                        .setTypeUrl("type.googleapis.com/no.Such")
                        .setValue(ByteString.copyFromUtf8("opaque")))
                .build();

        assertThat(payloadsOf(side, caller -> caller.call(Kind.UNARY, request)))
                .contains("visible", "ann", "password", "no.Such")
                .doesNotContain("hunter2", "opaque");
        assertThat(service.run(0).requests()).containsExactly(request);
    }

    @EveryCombination
    void aRedactedFieldInsideAnAnyIsNotLogged(Side side) {
        Any account = Any.pack(Account.newBuilder().setPassword("hunter2").build());
        Request request = request("visible").toBuilder().setExtra(account).build();

        assertThat(payloadsOf(side, caller -> caller.call(Kind.UNARY, request)))
                .contains("visible")
                .doesNotContain(
                        "hunter2",
                        Base64.getEncoder().encodeToString(account.getValue().toByteArray()));
    }

    @EveryCombination
    void credentialHeadersAreMasked(Side side) {
        String logged = payloadsOf(
                side,
                caller -> caller.withHeader(Wire.key("authorization"), "Bearer hunter2")
                        .withHeader(Wire.key("cookie"), "session=hunter2")
                        .withHeader(Wire.key("x-api-key"), "hunter2")
                        .withHeader(Wire.NOTE, "visible")
                        .call());

        assertThat(logged).contains("authorization", "visible").doesNotContain("hunter2");
    }

    @EveryCombination
    void aCallersTextCannotForgeALine(Side side) {
        service.script(run ->
                run.fail(Status.NOT_FOUND.withDescription(run.texts().get(0)).asRuntimeException()));

        onlyLine(rig.start(side, createLoggerInterceptor(l -> l.payloads(true)))
                .call("forged\r\nINFO {} \u001b[2J\u2028\u0085"));

        assertThat(logs.text()).contains("forged");
        assertThat(logs.lines())
                .allSatisfy(line -> assertThat(line.text()).doesNotContain("\n", "\r", "\u001b", "\u2028", "\u0085"));
    }
}
