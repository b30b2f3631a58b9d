package dev.ballast.grpc.internal.stage.serializer;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createSerializerInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.UNAVAILABLE;
import static io.grpc.Status.Code.UNIMPLEMENTED;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import com.google.protobuf.Any;
import com.google.protobuf.ByteString;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.options.SerializerOptions;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.Metadata;
import io.grpc.ServerServiceDefinition;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.protobuf.services.HealthStatusManager;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** JSON on the wire between grpc-java peers. */
public abstract class JsonScenarios extends Scenarios {
    protected JsonScenarios(Transport transport) {
        super(transport);
    }

    private static final Metadata.Key<String> CODEC = Wire.key("rpc-codec");

    private Rig.Served serve(Consumer<SerializerOptions.Builder> options) {
        RpcInterceptor chain =
                createDefaultInterceptors(o -> o.serializer(options).retry(Chains::quickly));
        return rig.serve(List.of(chain.wrap(service), chain.wrap(new HealthStatusManager().getHealthService())));
    }

    private static SentCall send(Rig.Served server, Kind kind, String json) {
        return server.connect().withHeader(CODEC, "json").call(Wire.asText(kind.method()), json);
    }

    private static void expectJson(SentCall reply, String expected) {
        assertThat(reply.expect(OK).texts())
                .map(JsonParser::parseString)
                .containsExactly(JsonParser.parseString(expected));
    }

    private static RpcInterceptor jsonClient() {
        return createDefaultInterceptors(
                o -> o.serializer(s -> s.skipGrpcServices(false)).retry(Chains::quickly));
    }

    @EveryCombination
    void aJsonCallIsAnsweredInJsonWhileTheHandlerSeesItsGeneratedClass(Kind kind) {
        SentCall reply = send(serve(s -> {}), kind, "{\"text\": \"Grüße\", \"pageSize\": 3}");

        expectJson(reply, "{'text': 'Grüße', 'totalCount': 0}");
        assertThat(service.run(0).requests())
                .containsExactly(request("Grüße").toBuilder().setPageSize(3).build());
    }

    @EveryCombination
    void binaryCallsStayBinaryBesideJsonOnes(Kind kind) {
        Rig.Served server = serve(s -> {});
        service.script(holding(), echo());
        SentCall json = send(server, kind, "{}");
        Run held = service.run(0);

        server.connect().call(kind).expectOk("hi");

        held.reply("json");
        expectJson(json, "{'text': 'json', 'totalCount': 0}");
    }

    @EveryCombination
    void aStreamOfSeveralMessagesKeepsItsCodec(boolean json) {
        service.script(run -> {
            run.texts().forEach(run::send);
            run.observer().onCompleted();
        });
        Rig.Served server = serve(s -> {});

        (json ? server.connect(jsonClient()) : server.connect())
                .open(Kind.BIDI)
                .send(request("a"))
                .send(request(""))
                .send(request("c"))
                .halfClose()
                .expectOk("a", "", "c");
    }

    @Test
    void withoutAlwaysEmitImplicitDefaultValuesAreLeftOut() {
        expectJson(send(serve(s -> s.alwaysEmitImplicit(false)), Kind.UNARY, "{\"text\": \"hi\"}"), "{'text': 'hi'}");
    }

    @Test
    void unknownFieldsAreIgnoredByDefaultAndRefusedOnRequest() {
        String json = "{\"text\": \"hi\", \"surprise\": 1}";

        send(serve(s -> {}), Kind.UNARY, json).expect(OK);
        send(serve(s -> s.ignoreUnknownFields(false)), Kind.UNARY, json).expectMentioning(INVALID_ARGUMENT, "surprise");
    }

    @Test
    void aTypeRegistryResolvesAnyInBothDirections() {
        service.script(run -> run.reply(
                Response.newBuilder().setExtra(run.requests().get(0).getExtra()).build()));
        String json =
                "{\"extra\": {\"@type\": \"type.googleapis.com/grpc.health.v1.HealthCheckRequest\", \"service\": \"s\"}}";
        JsonFormat.TypeRegistry types = JsonFormat.TypeRegistry.newBuilder()
                .add(HealthCheckRequest.getDescriptor())
                .build();

        expectJson(send(serve(s -> s.typeRegistry(types).alwaysEmitImplicit(false)), Kind.UNARY, json), json);
        send(serve(s -> {}), Kind.UNARY, json).expectMentioning(INVALID_ARGUMENT, "HealthCheckRequest");
    }

    @EveryCombination
    void aResponseThatCannotBeWrittenAsJsonIsInternal(Kind kind) {
        Any unknown = Any.newBuilder()
                .setTypeUrl("type.googleapis.com/no.Such")
                .setValue(ByteString.copyFromUtf8("x"))
                .build();
        service.script(run -> run.reply(Response.newBuilder().setExtra(unknown).build()));

        assertThat(send(serve(s -> {}), kind, "{}").expect(INTERNAL).messages()).isEmpty();
    }

    @EveryCombination
    void badJsonIsRefusedWithItsFieldOrPosition(Kind kind) {
        Rig.Served server = serve(s -> {});

        assertThat(send(server, kind, "{\"pageSize\": \"many\"}")
                        .expect(INVALID_ARGUMENT)
                        .expectTrailersOnly()
                        .status()
                        .getDescription())
                .containsPattern("pageSize|page_size");
        assertThat(send(server, kind, "{\"text\": \"hi\" \"tags\"")
                        .expect(INVALID_ARGUMENT)
                        .status()
                        .getDescription())
                .containsPattern("(column|position|offset) \\d+");
        assertThat(service.runs()).flatMap(Run::requests).isEmpty();
    }

    @Test
    void badJsonLeavesTheBreakerClosedAndThePermitsFree() {
        Rig.Served server = serve(s -> {});
        Caller caller = server.connect().withHeader(CODEC, "json");

        IntStream.range(0, 25)
                .forEach(i -> caller.call(Wire.asText(getUnaryMethod()), "{").expect(INVALID_ARGUMENT));

        server.connect().call().expectOk("hi");
    }

    @Test
    @Tag(Needs.RULES)
    void aJsonRequestIsValidated() {
        send(serve(s -> {}), Kind.UNARY, "{\"pageSize\": -1}").expectMentioning(INVALID_ARGUMENT, "page_size");
    }

    @Test
    void aRetriedCallAndAFallbacksAnswerAreJsonToo() {
        service.script(failing(UNAVAILABLE));
        RpcInterceptor chain = createDefaultInterceptors(o -> o.retry(Chains::quickly)
                .fallback(
                        f -> f.on(getUnaryMethod(), (request, status) -> response("spare for " + request.getText()))));

        SentCall reply = send(rig.serve(List.of(chain.wrap(service))), Kind.UNARY, "{\"text\": \"ann\"}");

        expectJson(reply, "{'text': 'spare for ann', 'totalCount': 0}");
        assertThat(service.runs()).flatMap(Run::texts).containsExactly("ann", "ann", "ann", "ann");
    }

    @EveryCombination
    void aJsonCallToAChainAddedWithInterceptAloneIsToldOfWrap(Kind kind) {
        send(rig.serve(createDefaultInterceptors()), kind, "{\"text\": \"hi\"}")
                .expectMentioning(UNIMPLEMENTED, "wrap")
                .expectTrailersOnly();

        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void aChainAddedWithBothWrapAndInterceptSpeaksJson(Kind kind) {
        RpcInterceptor chain = createDefaultInterceptors();

        SentCall reply = send(rig.serve(List.of(chain.wrap(service)), chain), kind, "{\"text\": \"hi\"}");

        expectJson(reply, "{'text': 'hi', 'totalCount': 0}");
    }

    @Test
    void theSerializerAloneSpeaksJson() {
        SentCall reply = send(rig.serve(List.of(createSerializerInterceptor().wrap(service))), Kind.UNARY, "{}");

        expectJson(reply, "{'text': '', 'totalCount': 0}");
    }

    @Test
    void theContentTypeAsksForJsonToo() {
        // A grpc-java client cannot set the content type, so an interceptor outside the chain stands in for one that
        // can.
        Metadata.Key<String> contentType = Wire.key("content-type");
        Tap asksForJson = new Tap(headers -> {
            headers.discardAll(contentType);
            headers.put(contentType, "application/grpc+json");
        });
        Caller caller = rig.serve(List.of(createDefaultInterceptors().wrap(service)), asksForJson)
                .connect();

        expectJson(caller.call(Wire.asText(getUnaryMethod()), "{\"text\": \"hi\"}"), "{'text': 'hi', 'totalCount': 0}");
    }

    @EveryCombination
    void aClientSendsBinaryByDefault(Kind kind) {
        rig.start(Side.CLIENT, createDefaultInterceptors()).call(kind).expectOk("hi");

        assertThat(service.run(0).headers().containsKey(CODEC)).isFalse();
    }

    @EveryCombination
    void withoutSkipGrpcServicesAClientSendsAndReadsJson(Stub stub) {
        List<String> received = new CopyOnWriteArrayList<>();
        ServerServiceDefinition textual = textual(request -> {
            received.add(request);
            return "{\"text\": \"from JSON\"}";
        });

        rig.serve(List.of(textual)).connect(jsonClient()).call(stub).expectOk("from JSON");

        assertThat(received)
                .map(JsonParser::parseString)
                .containsExactly(JsonParser.parseString("{'text': 'hi', 'pageSize': 0, 'tags': []}"));
    }

    @EveryCombination
    void aJsonClientAndAWrappedServerUnderstandEachOther(Kind kind) {
        List<String> codecs = new CopyOnWriteArrayList<>();

        serve(s -> {})
                .connect(jsonClient(), new Tap(headers -> codecs.add(headers.get(CODEC))))
                .call(kind)
                .expectOk("hi");

        assertThat(codecs).containsExactly("json");
    }

    @Test
    void grpcsOwnServicesStayBinaryOnAJsonClient() {
        rig.serve(List.of(new HealthStatusManager().getHealthService().bindService()))
                .connect(jsonClient())
                .call(HealthGrpc.getCheckMethod(), HealthCheckRequest.getDefaultInstance())
                .expectOk("status: SERVING\n");
    }

    @EveryCombination
    void aResponseThatIsNoJsonFailsAJsonClientsCall(Stub stub) {
        SentCall reply = rig.serve(List.of(textual(request -> "{")))
                .connect(jsonClient())
                .call(stub);

        // As for any response that grpc-java cannot read.
        assertThat(reply.expect(CANCELLED).status().getCause()).hasMessageContainingAll("JSON", "column 2");
    }

    /** A server that knows nothing of protobuf. */
    private static ServerServiceDefinition textual(UnaryOperator<String> answer) {
        return Wire.serving(Wire.asText(getUnaryMethod()), answer);
    }
}
