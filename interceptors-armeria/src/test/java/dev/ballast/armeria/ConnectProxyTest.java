package dev.ballast.armeria;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createProxy;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.primitives.Bytes;
import com.linecorp.armeria.client.BlockingWebClientRequestPreparation;
import com.linecorp.armeria.client.WebClient;
import com.linecorp.armeria.client.grpc.GrpcClients;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.grpc.GrpcServiceBuilder;
import dev.ballast.grpc.backend.v1.BackendServiceGrpc;
import dev.ballast.grpc.backend.v1.SayRequest;
import dev.ballast.grpc.backend.v1.SayResponse;
import dev.ballast.grpc.internal.descriptor.GreetApi;
import dev.ballast.grpc.internal.proxy.Backend;
import dev.ballast.grpc.legacy.v1.LedgerServiceGrpc;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Channel;
import io.grpc.Metadata;
import io.grpc.Status;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A browser's requests, through Connect, the chain and a proxy, to a plain grpc-java server. */
class ConnectProxyTest {
    private static final String SAY = "/" + GreetApi.SERVICE + "/Say";
    private static final String UNARY =
            "/" + ScenarioServiceGrpc.getUnaryMethod().getFullMethodName();

    private final Rig rig = new Rig(GrpcJavaTransport.netty());
    private final Backend backend = new Backend();
    private final Channel upstream = rig.serve(List.of(
                    backend.bindService(),
                    rig.service().bindService(),
                    Wire.serving(LedgerServiceGrpc.getEchoMethod(), same -> same)))
            .connect()
            .channel();
    private final List<Server> servers = new ArrayList<>();
    private final WebClient browser = browser(proxyTo(upstream, true));

    @AfterEach
    void stop() {
        servers.forEach(server -> {
            var unused = server.closeAsync();
        });
        rig.close();
    }

    @Test
    void aServiceFromADescriptorSetAnswersJsonBinaryAndGet() throws Exception {
        byte[] request = SayRequest.newBuilder().setName("Bo").build().toByteArray();

        assertThat(post(SAY, "{\"name\":\"Ann\"}").execute().contentUtf8())
                .isEqualTo("{\"fullSentence\":\"Hello, Ann\"}");
        assertThat(SayResponse.parseFrom(post(SAY, "application/proto", request)
                                .content()
                                .array())
                        .getFullSentence())
                .isEqualTo("Hello, Bo");
        assertThat(browser.blocking()
                        .get(SAY + "?encoding=json&message=%7B%22name%22:%22Cy%22%7D")
                        .contentUtf8())
                .isEqualTo("{\"fullSentence\":\"Hello, Cy\"}");
    }

    @Test
    void anExtensionCrossesToABinaryUpstreamAndBackAndAnUnknownOneIsRefused() {
        String echo = "/" + LedgerServiceGrpc.getEchoMethod().getFullMethodName();
        String json = "{\"[ballast.legacy.v1.id]\":2,\"[ballast.legacy.v1.ledger]\":\"a\"}";

        assertThat(post(echo, json).execute().contentUtf8()).endsWith("," + json.substring(1));
        assertThat(post(echo, "{\"[ballast.legacy.v1.plugin]\":\"a\"}")
                        .execute()
                        .contentUtf8())
                .contains("invalid_argument", "no such extension");
    }

    @Test
    void aViolationAndTheUpstreamsFailureBecomeConnectErrors() {
        AggregatedHttpResponse invalid = post(SAY, "{\"name\":\"Ann Lee\"}").execute();
        AggregatedHttpResponse failed =
                post(SAY, "{\"name\":\"" + Backend.UNWELCOME + "\"}").execute();

        assertThat(invalid.status()).isEqualTo(HttpStatus.BAD_REQUEST);
        assertThat(invalid.contentUtf8()).contains("name: must be one word", "buf.validate.Violations");
        assertThat(failed.contentUtf8()).contains("\"data_loss\"", "I forgot you");
        assertThat(backend.requests()).isEmpty();
    }

    @Test
    void aServerStreamArrivesInEnvelopes() {
        assertThat(introduce(envelope(0, "{\"name\":\"Ann\"}")).content().array())
                .isEqualTo(Bytes.concat(
                        envelope(0, "{\"fullSentence\":\"I am the backend\"}"),
                        envelope(0, "{\"fullSentence\":\"You are Ann\"}"),
                        envelope(2, "{}")));
    }

    @Test
    void aSecondRequestWhereOneBelongsNeverReachesTheUpstream() {
        byte[] request = envelope(0, "{\"name\":\"Ann\"}");

        assertThat(introduce(Bytes.concat(request, request)).contentUtf8()).contains("\"error\"");
        assertThat(backend.requests()).isEmpty();
    }

    @Test
    void theCallsMetadataPassesAndTheBrowsersTransportHeadersDoNot() {
        rig.service().script(run -> {
            run.call().sendHeaders(Wire.metadata(Wire.NOTE, "header"));
            run.call().sendMessage(Wire.response("ok"));
            run.call().close(Status.OK, Wire.metadata(Wire.NOTE, "trailer"));
        });

        AggregatedHttpResponse response = post(UNARY, "{}")
                .header("authorization", "Bearer a")
                .header("accept", "*/*")
                .header("connection", "x-hop")
                .header("x-hop", "a")
                .header("connect-protocol-version", "1")
                .header("user-agent", "Mozilla")
                .execute();

        Metadata seen = rig.service().run(0).headers();
        assertThat(seen.keys())
                .filteredOn(name -> !name.startsWith("grpc-"))
                .containsExactlyInAnyOrder("authorization", "content-type", "user-agent");
        assertThat(seen.get(Wire.key("user-agent"))).startsWith("grpc-java");
        assertThat(response.headers().getAll("x-note")).containsExactly("header");
        assertThat(response.headers().getAll("trailer-x-note")).containsExactly("trailer");
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    @Tag("slow")
    void theTimeoutAndADisconnectCrossAnArmeriaChannelToo(boolean blockingExecutor) {
        rig.service().script(Handler.holding());
        Channel armeriaChannel = GrpcClients.newClient(
                        "http://" + proxyTo(upstream, blockingExecutor), ScenarioServiceGrpc.ScenarioServiceStub.class)
                .getChannel();
        HttpResponse response = browser(proxyTo(armeriaChannel, blockingExecutor))
                .prepare()
                .post(UNARY)
                .header("connect-timeout-ms", "600000")
                .content(MediaType.JSON, "{}")
                .execute();
        Run run = rig.service().run(0);

        assertThat(run.context().getDeadline().timeRemaining(MINUTES)).isBetween(5L, 9L);
        response.abort();
        run.awaitCancel();
    }

    /** Starts a proxy, and returns its host and port. */
    private String proxyTo(Channel channel, boolean blockingExecutor) {
        GrpcServiceBuilder rpc = ArmeriaInterceptors.grpcServiceBuilder(
                        createDefaultInterceptors(o -> o.timeout(t -> t.duration(Duration.ofHours(1)))))
                .useBlockingTaskExecutor(blockingExecutor)
                .addService(createProxy(ScenarioServiceGrpc.getServiceDescriptor(), channel))
                .addService(createProxy(LedgerServiceGrpc.getServiceDescriptor(), channel))
                .addService(createProxy(
                        GreetApi.service(), channel, p -> p.upstream(BackendServiceGrpc.getServiceDescriptor())));
        Server server = Server.builder()
                .http(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                .service(ConnectService.of(rpc.build()))
                .build();
        servers.add(server);
        server.start().join();
        return "127.0.0.1:" + server.activeLocalPort();
    }

    private static WebClient browser(String address) {
        return WebClient.builder("h1c://" + address).responseTimeoutMillis(0).build();
    }

    private BlockingWebClientRequestPreparation post(String path, String json) {
        return browser.blocking().prepare().post(path).content(MediaType.JSON, json);
    }

    private AggregatedHttpResponse post(String path, String contentType, byte[] body) {
        return browser.blocking()
                .prepare()
                .post(path)
                .content(MediaType.parse(contentType), body)
                .execute();
    }

    private AggregatedHttpResponse introduce(byte[] body) {
        return post("/" + GreetApi.SERVICE + "/Introduce", "application/connect+json", body);
    }

    private static byte[] envelope(int flags, String json) {
        byte[] payload = json.getBytes(UTF_8);
        return ByteBuffer.allocate(5 + payload.length)
                .put((byte) flags)
                .putInt(payload.length)
                .put(payload)
                .array();
    }
}
