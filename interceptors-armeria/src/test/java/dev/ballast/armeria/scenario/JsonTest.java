package dev.ballast.armeria.scenario;

import static dev.ballast.armeria.ArmeriaInterceptors.grpcServiceBuilder;
import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createSerializerInterceptor;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getOtherMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.OK;
import static org.assertj.core.api.Assertions.assertThat;

import build.buf.protovalidate.Validator;
import build.buf.protovalidate.ValidatorFactory;
import build.buf.validate.Violations;
import com.google.protobuf.Any;
import com.google.protobuf.InvalidProtocolBufferException;
import com.linecorp.armeria.common.grpc.GrpcSerializationFormats;
import com.linecorp.armeria.server.grpc.GrpcService;
import com.linecorp.armeria.server.grpc.GrpcServiceBuilder;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.v1.BrokenRuleServiceGrpc;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.ServerServiceDefinition;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** JSON that is asked for by content type, and the start-up work that comes with Armeria's JSON marshaller. */
class JsonTest extends ArmeriaScenarios {
    private static Framed unary(int port, String json) {
        return Framed.call(port, Framed.json(getUnaryMethod()), json);
    }

    private int serveDefault(boolean wrapped) {
        RpcInterceptor chain = createDefaultInterceptors();
        ServerServiceDefinition added = wrapped ? chain.wrap(service) : service.bindService();
        return start(http ->
                        http.service(grpcServiceBuilder(chain).addService(added).build()))
                .activeLocalPort();
    }

    @EveryCombination
    void everyKindSpeaksCanonicalJsonWithImplicitValues(Kind kind, boolean wrapped) {
        Framed answer = Framed.call(
                serveDefault(wrapped),
                Framed.json(kind.method()),
                "\uFEFF{\"text\": \"Grüße\", \"page_size\": \"3\", \"new\": 1}");

        assertThat(answer.message()).isEqualTo("{\"text\":\"Grüße\",\"totalCount\":0}");
        assertThat(service.run(0).requests().get(0).getPageSize()).isEqualTo(3);
    }

    @Test
    void anEmptyBodyIsTheEmptyMessage() {
        assertThat(unary(serveDefault(false), "").message()).isEqualTo("{\"text\":\"\",\"totalCount\":0}");
    }

    @EveryCombination
    void badJsonIsRefusedWithItsFieldAndLoggedWithThatCode(Kind kind) {
        int port = serve(grpcServiceBuilder(chain(
                createLoggerInterceptor(), createDefaultInterceptors(o -> o.circuitBreaker(c -> c.threshold(1))))));

        Framed answer = Framed.call(port, Framed.json(kind.method()), "{\"pageSize\": [1]}");

        assertThat(answer.code()).isEqualTo(INVALID_ARGUMENT);
        assertThat(answer.description()).startsWith("Invalid JSON: pageSize");
        assertThat(logs.await(line -> line.values().containsKey("code")).text()).contains("INVALID_ARGUMENT");
        assertThat(unary(port, "{}").code()).isEqualTo(OK);
    }

    @Test
    void eachMethodHasItsOwnSerializerOptions() {
        int port = serve(grpcServiceBuilder(createDefaultInterceptors(o -> o.forMethods(
                        getOtherMethod().getFullMethodName(),
                        m -> m.serializer(s -> s.ignoreUnknownFields(false).alwaysEmitImplicit(false)))
                .forMethods(getReadMethod().getFullMethodName(), m -> m.serializer(false)))));

        assertThat(unary(port, "{\"new\": 1}").message()).contains("totalCount");
        assertThat(Framed.call(port, Framed.json(getOtherMethod()), "{}").message())
                .isEqualTo("{}");
        assertThat(Framed.call(port, Framed.json(getOtherMethod()), "{\"new\": 1}")
                        .description())
                .contains("new");
        assertThat(Framed.call(port, Framed.json(getReadMethod()), "{}").message())
                .as("Armeria's own JSON")
                .isEqualTo("{}");
    }

    @Test
    void violationsArriveAsADetail() throws InvalidProtocolBufferException {
        Framed answer = unary(serveDefault(false), "{\"pageSize\": -1}");

        Any detail = com.google.rpc.Status.parseFrom(
                        Base64.getDecoder().decode(answer.trailers().get("grpc-status-details-bin")))
                .getDetails(0);
        assertThat(detail.unpack(Violations.class).getViolations(0).getRuleId()).isEqualTo("int32.gte");
    }

    @EveryCombination
    void aResponseWithoutAJsonFormIsInternal(Kind kind) {
        service.script(run -> run.reply(Response.newBuilder()
                .setExtra(Any.newBuilder().setTypeUrl("x/no.Such"))
                .build()));

        Framed answer = Framed.call(serveDefault(false), Framed.json(kind.method()), "{}");

        assertThat(answer.code()).isEqualTo(INTERNAL);
        assertThat(answer.description()).isEqualTo("Internal error");
        logs.await("no.Such");
    }

    @EveryCombination
    void armeriasJsonClientsWorkThroughAChain(Kind kind, boolean web) {
        Clients json = Clients.armeria(client ->
                client.serializationFormat(web ? GrpcSerializationFormats.JSON_WEB : GrpcSerializationFormats.JSON));

        connect(serveDefault(false), json, createDefaultInterceptors())
                .call(kind)
                .expectOk("hi");
    }

    @EveryCombination
    void aPlainBuilderKeepsArmeriasJson(boolean wrapped) {
        RpcInterceptor chain = createDefaultInterceptors();
        GrpcServiceBuilder grpc = wrapped
                ? GrpcService.builder().addService(chain.wrap(service))
                : GrpcService.builder().addService(service).intercept(chain);
        int port = start(http -> http.service(grpc.build())).activeLocalPort();

        assertThat(unary(port, "{\"text\": \"hi\"}").message()).isEqualTo("{\"text\":\"hi\"}");
        assertThat(unary(port, "{\"pageSize\": -1}").code()).isEqualTo(INVALID_ARGUMENT);
        connect(port).call().expectOk("hi");
    }

    @EveryCombination
    void onAPlainBuilderTheCodecHeaderNeedsTheMethodsMarshaller(boolean useIt) {
        GrpcService grpc = GrpcService.builder()
                .useMethodMarshaller(useIt)
                .addService(createDefaultInterceptors().wrap(service))
                .build();
        int port = start(http -> http.service(grpc)).activeLocalPort();

        SentCall reply = connect(
                        port, MixedTransport.ARMERIA, createSerializerInterceptor(s -> s.skipGrpcServices(false)))
                .call();

        if (useIt) {
            reply.expectOk("hi");
        } else {
            reply.expect(INTERNAL, "Invalid protobuf byte sequence");
        }
    }

    @Test
    void rulesAreCompiledByBuild() {
        Validator real = ValidatorFactory.newBuilder().build();
        List<Object> checked = new CopyOnWriteArrayList<>();
        Validator noting = message -> {
            checked.add(message);
            return real.validate(message);
        };

        grpcServiceBuilder(createDefaultInterceptors(o -> o.validation(v -> v.validator(noting))))
                .addService(service)
                .build();

        assertThat(checked).contains(Request.getDefaultInstance());
    }

    @Test
    void aBrokenRuleIsLoggedByBuildAndFailsOnlyItsOwnMethod() {
        int port = serve(grpcServiceBuilder(createDefaultInterceptors())
                .addService(new BrokenRuleServiceGrpc.BrokenRuleServiceImplBase() {}));

        assertThat(logs.aboveDebug())
                .singleElement()
                .satisfies(line -> assertThat(line.text()).contains("BrokenRuleService/Check", "noSuchFunction"));
        assertThat(Framed.call(port, Framed.json(BrokenRuleServiceGrpc.getCheckMethod()), "{}")
                        .code())
                .isEqualTo(INTERNAL);
        assertThat(unary(port, "{}").code()).isEqualTo(OK);
    }
}
