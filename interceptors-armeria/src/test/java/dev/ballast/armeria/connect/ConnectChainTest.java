package dev.ballast.armeria.connect;

import static dev.ballast.armeria.ArmeriaInterceptors.grpcServiceBuilder;
import static dev.ballast.armeria.connect.ParrotServer.PROTO;
import static dev.ballast.armeria.connect.ParrotServer.STREAM_JSON;
import static dev.ballast.armeria.connect.ParrotServer.STREAM_PROTO;
import static dev.ballast.armeria.connect.Wire.concat;
import static dev.ballast.armeria.connect.Wire.envelope;
import static dev.ballast.armeria.connect.Wire.error;
import static dev.ballast.armeria.connect.Wire.json;
import static dev.ballast.armeria.connect.Wire.streamed;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createProxy;
import static dev.ballast.grpc.Interceptors.readService;
import static org.assertj.core.api.Assertions.assertThat;

import build.buf.validate.Violations;
import com.fasterxml.jackson.databind.JsonNode;
import com.google.protobuf.DescriptorProtos.FileDescriptorSet;
import com.google.protobuf.Descriptors.FileDescriptor;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.common.ResponseHeaders;
import dev.ballast.armeria.connect.v1.ParrotServiceGrpc;
import dev.ballast.armeria.connect.v1.Phrase;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.ManagedChannel;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import java.io.IOException;
import java.util.Base64;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.AfterParameterizedClassInvocation;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Connect calls through the default chain, for each way to give it a service. */
@ParameterizedClass
@EnumSource(ConnectChainTest.Added.class)
class ConnectChainTest {
    enum Added {
        PLAIN,
        WRAPPED,
        PROXIED
    }

    private static ParrotServer server;
    private static io.grpc.Server backend;
    private static ManagedChannel toBackend;

    @Parameter
    Added added;

    @BeforeParameterizedClassInvocation
    static void start(Added added) throws IOException {
        RpcInterceptor chain = createDefaultInterceptors();
        ServerServiceDefinition parrot = ServerInterceptors.intercept(new Parrot(), new MetadataMirror());
        String name = InProcessServerBuilder.generateName();
        backend =
                InProcessServerBuilder.forName(name).addService(parrot).build().start();
        toBackend = InProcessChannelBuilder.forName(name).build();
        ServerServiceDefinition service = switch (added) {
            case PLAIN -> parrot;
            case WRAPPED -> chain.wrap(parrot);
            case PROXIED -> createProxy(readService(descriptorSet(), ParrotServiceGrpc.SERVICE_NAME), toBackend);
        };
        server = new ParrotServer(
                "h1c", grpcServiceBuilder(chain).addService(service).build());
    }

    @AfterParameterizedClassInvocation(injectArguments = false)
    static void stop() {
        server.close();
        toBackend.shutdownNow();
        backend.shutdownNow();
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "{}", "\uFEFF{}", "{\"fail_with\": \"0\", \"text\": null, \"unknown\": 1}\n"})
    void jsonAsPeopleSendItIsRead(String body) {
        assertThat(json(server.postJson("Say", body).contentUtf8()))
                .isEqualTo(json("{\"text\":\"\",\"times\":0,\"failWith\":0,\"hang\":false}"));
    }

    @Test
    void unreadableJsonIsRefusedWithTheCause() {
        assertThat(error(server.postJson("Say", "{\"times\":\"many\"}")))
                .startsWith("400 invalid_argument")
                .contains("times");
        assertThat(server.stream("Chat", envelope("{\"times\":\"many\"}")).error())
                .startsWith("invalid_argument")
                .contains("times");
    }

    @Test
    void bytesThatAreNoMessageAreRefused() {
        assertThat(error(server.post("Say", PROTO, new byte[] {-1, -1, -1}))).startsWith("400 invalid_argument");
    }

    @Test
    void aCarelessCallerOpensNoBreakerAndKeepsNoPermit() {
        for (int i = 0; i < 25; i++) {
            assertThat(error(server.postJson("Say", "{}", "content-encoding", "gzip")))
                    .startsWith("400");
            assertThat(error(server.postJson("Say", "{"))).startsWith("400");
            assertThat(error(server.post("Say", PROTO, new byte[] {-1}))).startsWith("400");
        }

        assertThat(server.postJson("Say", "{}").status()).isEqualTo(HttpStatus.OK);
    }

    @Test
    void violationsArriveInBothCodecsAndInStreams() throws IOException {
        byte[] binary = Phrase.newBuilder().setTimes(-1).build().toByteArray();

        for (JsonNode error : List.of(
                json(server.postJson("Say", "{\"times\":-1}").contentUtf8()),
                json(server.post("Say", PROTO, binary).contentUtf8()),
                json(server.get("Look?encoding=json&message=%7B%22times%22:-1%7D")
                        .contentUtf8()),
                server.stream("Chat", concat(envelope("{}"), envelope("{\"times\":-1}")))
                        .end()
                        .get("error"),
                streamed(server.post("Repeat", STREAM_PROTO, envelope(0, binary)))
                        .end()
                        .get("error"))) {
            Violations violations = Violations.parseFrom(
                    Base64.getDecoder().decode(error.at("/details/0/value").asText()));

            assertThat(error.get("code").asText()).isEqualTo("invalid_argument");
            assertThat(violations.getViolations(0).getRuleId()).isEqualTo("int32.gte");
        }
    }

    @Test
    void aFailedCallKeepsItsHeadersApartFromItsTrailers() {
        ResponseHeaders unary = server.postJson("Say", "{\"failWith\":5}", "x-head", "a", "x-tail", "b")
                .headers();
        ResponseHeaders stream = server.post("Repeat", STREAM_JSON, envelope("{\"failWith\":5}"), "x-head", "a")
                .headers();

        assertThat(unary.status()).isEqualTo(HttpStatus.NOT_FOUND);
        assertThat(unary.get("x-head")).isEqualTo("a");
        assertThat(unary.get("trailer-x-tail")).isEqualTo("b");
        assertThat(stream.get("x-head")).isEqualTo("a");
    }

    @Test
    void theCallersTimeoutEndsACallBeforeTheChains() {
        assertThat(error(server.postJson("Say", "{\"hang\":true}", "connect-timeout-ms", "50")))
                .startsWith("504 deadline_exceeded")
                .doesNotContain("30000ms");
        assertThat(server.stream("Repeat", envelope("{\"hang\":true}"), "connect-timeout-ms", "50")
                        .error())
                .startsWith("deadline_exceeded");
    }

    private static byte[] descriptorSet() {
        Set<FileDescriptor> files = new LinkedHashSet<>();
        collect(Phrase.getDescriptor().getFile(), files);
        FileDescriptorSet.Builder set = FileDescriptorSet.newBuilder();
        files.forEach(file -> set.addFile(file.toProto()));
        return set.build().toByteArray();
    }

    private static void collect(FileDescriptor file, Set<FileDescriptor> files) {
        file.getDependencies().forEach(imported -> collect(imported, files));
        files.add(file);
    }
}
