package dev.ballast.grpc.internal.proxy;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createFallbackInterceptor;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createProxy;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.UNIMPLEMENTED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.backend.v1.BackendServiceGrpc;
import dev.ballast.grpc.backend.v1.SayRequest;
import dev.ballast.grpc.backend.v1.SayResponse;
import dev.ballast.grpc.internal.descriptor.GreetApi;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Channel;
import io.grpc.MethodDescriptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.protobuf.services.ProtoReflectionServiceV1;
import io.grpc.reflection.v1.ServerReflectionGrpc;
import io.grpc.reflection.v1.ServerReflectionRequest;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** A service known only from a descriptor set, in front of a generated service of another name. */
class DescriptorSetProxyTest {
    private static final MethodDescriptor<SayRequest, SayResponse> SAY = greet(BackendServiceGrpc.getSayMethod());

    private final Rig rig = new Rig(GrpcJavaTransport.netty());
    private final Backend backend = new Backend();
    private final Channel upstream =
            rig.serve(List.of(backend.bindService())).connect().channel();

    @AfterEach
    void stop() {
        rig.close();
    }

    @Test
    void binaryCallsReachTheRenamedService() {
        SentCall reply = proxy(upstream).call(greet(BackendServiceGrpc.getIntroduceMethod()), named("Ann"));

        assertThat(reply.messages()).containsExactly(sentence("I am the backend"), sentence("You are Ann"));
    }

    @Test
    void jsonIsSpokenInFrontAndBinaryBehind() {
        json("{\"name\":\"Ann\",\"style\":{\"tone\":\"TONE_WARM\"}}").expectOk("{\"fullSentence\":\"Hello, Ann\"}");

        assertThat(backend.requests().get(0).getStyle().getToneValue()).isEqualTo(1);
        json("{\"name\":[]}").expectMentioning(INVALID_ARGUMENT, "name: expected a string");
    }

    @Test
    void standardAndPredefinedRulesOfTheSetAreEnforced() {
        Caller caller = proxy(upstream);

        caller.call(SAY, named("A")).expectMentioning(INVALID_ARGUMENT, "name: must be at least 2 characters");
        caller.call(SAY, named("Ann Lee")).expectMentioning(INVALID_ARGUMENT, "name: must be one word");
        assertThat(backend.requests()).isEmpty();
    }

    @Test
    void secretsOfTheSetAreMaskedInTheLog() {
        proxy(upstream)
                .call(
                        SAY,
                        named("Ann").toBuilder()
                                .setPassword("hunter2")
                                .setBirthday("May 1")
                                .build())
                .awaitEnd();

        rig.logs().await("\"password\":\"[REDACTED]\",\"birthday\":\"[REDACTED]\"");
        assertThat(rig.logs().text()).doesNotContain("hunter2", "May 1");
        assertThat(backend.requests().get(0).getPassword()).isEqualTo("hunter2");
    }

    @Test
    void anUpstreamMethodThatIsNotServedStaysOutOfReach() {
        proxy(upstream)
                .call(greet(BackendServiceGrpc.getInternalMethod()), named("Ann"))
                .expect(UNIMPLEMENTED);

        assertThat(backend.requests()).isEmpty();
    }

    @Test
    void aChainBehindTheProxySeesTheUpstreamsGeneratedTypes() {
        var fallback = createFallbackInterceptor(f ->
                f.on(BackendServiceGrpc.getSayMethod(), (request, status) -> sentence("Later, " + request.getName())));

        assertThat(proxy(fallback.wrap(upstream))
                        .call(SAY, named(Backend.UNWELCOME))
                        .messages())
                .containsExactly(sentence("Later, " + Backend.UNWELCOME));
    }

    @Test
    void reflectionServesTheSetsSchema() {
        Caller caller = rig.serve(List.of(
                        service(upstream),
                        ProtoReflectionServiceV1.newInstance().bindService()))
                .connect();

        SentCall reply = caller.call(
                ServerReflectionGrpc.getServerReflectionInfoMethod(),
                ServerReflectionRequest.newBuilder()
                        .setFileContainingSymbol(GreetApi.SERVICE)
                        .build());

        assertThat(reply.texts().get(0)).contains("file_descriptor_proto", "GreetRequest");
    }

    private SentCall json(String body) {
        return proxy(upstream).withHeader(Wire.key("rpc-codec"), "json").call(Wire.asText(SAY), body);
    }

    private Caller proxy(Channel channel) {
        return rig.serve(List.of(service(channel))).connect();
    }

    private static ServerServiceDefinition service(Channel channel) {
        return chain(createLoggerInterceptor(l -> l.payloads(true)), createDefaultInterceptors())
                .wrap(createProxy(
                        GreetApi.service(), channel, p -> p.upstream(BackendServiceGrpc.getServiceDescriptor())));
    }

    /** The two services' messages are alike on the wire, so the caller can borrow the backend's classes. */
    private static <Q, R> MethodDescriptor<Q, R> greet(MethodDescriptor<Q, R> method) {
        return method.toBuilder()
                .setFullMethodName(GreetApi.SERVICE + "/" + method.getBareMethodName())
                .build();
    }

    private static SayRequest named(String name) {
        return SayRequest.newBuilder().setName(name).build();
    }

    private static SayResponse sentence(String text) {
        return SayResponse.newBuilder().setFullSentence(text).build();
    }
}
