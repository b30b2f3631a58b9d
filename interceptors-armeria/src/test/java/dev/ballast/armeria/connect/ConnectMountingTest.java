package dev.ballast.armeria.connect;

import static dev.ballast.armeria.connect.Parrot.phrase;
import static dev.ballast.armeria.connect.ParrotServer.PROTO;
import static dev.ballast.armeria.connect.Wire.error;
import static dev.ballast.armeria.connect.Wire.json;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.withinPercentage;

import com.google.protobuf.DynamicMessage;
import com.linecorp.armeria.client.BlockingWebClient;
import com.linecorp.armeria.client.grpc.GrpcClients;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpRequestWriter;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.common.grpc.GrpcJsonMarshaller;
import com.linecorp.armeria.common.grpc.GrpcSerializationFormats;
import com.linecorp.armeria.server.HttpStatusException;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.armeria.ConnectService;
import dev.ballast.armeria.connect.v1.ParrotServiceGrpc;
import dev.ballast.armeria.connect.v1.Phrase;
import io.grpc.MethodDescriptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.protobuf.ProtoUtils;
import io.grpc.stub.ServerCalls;
import java.net.URLEncoder;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** ConnectService beside the other things that a GrpcService and a server can be set up to do. */
class ConnectMountingTest {
    private static final String A = "{\"text\":\"a\"}";

    @ParameterizedTest
    @ValueSource(strings = {"gproto", "gjson", "gproto-web", "gjson-web", "gproto-web-text"})
    void grpcAndGrpcWebPassThrough(String format) {
        try (ParrotServer server = new ParrotServer("h2c", UnaryOperator.identity())) {
            ParrotServiceGrpc.ParrotServiceBlockingStub stub = GrpcClients.builder(server.uri(format + "+http"))
                    .factory(server.connections)
                    .build(ParrotServiceGrpc.ParrotServiceBlockingStub.class);

            assertThat(stub.say(phrase("a"))).isEqualTo(phrase("a"));
            assertThat(stub.repeat(Phrase.newBuilder().setTimes(3).build()))
                    .toIterable()
                    .hasSize(3);
            assertThatThrownBy(() ->
                            stub.say(phrase("gone").toBuilder().setFailWith(5).build()))
                    .hasMessage("NOT_FOUND: gone");
        }
    }

    @Test
    void transcodedRoutesAndUnframedProtobufStayArmerias() {
        try (ParrotServer server = new ParrotServer(
                "h1c", grpc -> grpc.enableHttpJsonTranscoding(true).enableUnframedRequests(true))) {
            byte[] message = phrase("a").toByteArray();

            assertThat(server.client.blocking().get("/v1/look/a").contentUtf8()).isEqualTo(A);
            assertThat(server.post("Say", "application/protobuf", message)
                            .content()
                            .array())
                    .isEqualTo(message);
            assertThat(error(server.postJson("Say", "{\"failWith\":5}"))).startsWith("404 not_found");
        }
    }

    @Test
    void aUnaryBodyIsBoundedOnARouteWithoutARequestLimit() {
        try (ParrotServer server = new ParrotServer(
                "h2c",
                UnaryOperator.identity(),
                (builder, grpc) -> builder.maxRequestLength(0).service(ConnectService.of(grpc)))) {
            HttpRequestWriter neverEnding = HttpRequest.streaming(ParrotServer.postHeaders("Say", PROTO));
            byte[] mebibyte = new byte[1 << 20];
            for (int i = 0; i < 65; i++) {
                neverEnding.write(HttpData.wrap(mebibyte));
            }

            assertThat(error(server.send(neverEnding)))
                    .isEqualTo("429 resource_exhausted: Message exceeds the limit of 67108864 bytes");
        }
    }

    @Test
    void aGrpcWebCallWithJoinedOrBrokenBinaryHeadersIsAnswered() {
        try (ParrotServer server = new ParrotServer("h1c", grpc -> grpc.useBlockingTaskExecutor(true))) {
            byte[] body = Wire.envelope(0, phrase("a").toByteArray());
            String type = "application/grpc-web+proto";

            assertThat(server.post("Say", type, body, "x-note-bin", "YQ, Yg").contentAscii())
                    .contains("grpc-status: 0");
            AggregatedHttpResponse refused = server.post("Say", type, body, "x-note-bin", "!");
            assertThat(refused.headers().get("grpc-status")).isEqualTo("3");
            assertThat(refused.headers().get("grpc-message")).startsWith("Header x-note-bin is not base64");
        }
    }

    @Test
    void itServesUnderAPrefix() {
        try (ParrotServer server = new ParrotServer("h1c", UnaryOperator.identity(), (builder, grpc) -> {
            builder.serviceUnder("/api", ConnectService.of(grpc));
            builder.route().pathPrefix("/any").build(ConnectService.of(grpc));
        })) {
            BlockingWebClient client = server.client.blocking();
            String query = "?encoding=json&message=" + URLEncoder.encode(A, UTF_8);

            assertThat(client.get("/api/connect.v1.ParrotService/Look" + query).contentUtf8())
                    .isEqualTo(A);
            assertThat(client.get("/any/connect.v1.ParrotService/Look" + query).contentUtf8())
                    .isEqualTo(A);
            assertThat(client.get("/any/connect.v1.ParrotService/Missing" + query)
                            .status()
                            .code())
                    .isEqualTo(404);
        }
    }

    @Test
    void aCodecThatTheServiceHasTurnedOffGets415() {
        try (ParrotServer server =
                new ParrotServer("h1c", grpc -> grpc.supportedSerializationFormats(GrpcSerializationFormats.PROTO))) {
            AggregatedHttpResponse response = server.postJson("Say", A);

            assertThat(response.status().code()).isEqualTo(415);
            assertThat(response.headers().get("accept-post")).isEqualTo(PROTO);
        }
    }

    @ParameterizedTest
    @CsvSource({"Say, application/json", "Chat, application/connect+json"})
    void aPlainHttpRefusalFromADecoratorReachesTheClient(String method, String contentType) {
        GrpcService guarded = GrpcService.builder()
                .addService(
                        new Parrot(),
                        List.of(service -> service.decorate((next, ctx, request) -> {
                            if (request.headers().contains("x-throw")) {
                                throw HttpStatusException.of(HttpStatus.FORBIDDEN);
                            }
                            return HttpResponse.of(HttpStatus.UNAUTHORIZED, MediaType.PLAIN_TEXT_UTF_8, "log in");
                        })))
                .build();
        try (ParrotServer server = new ParrotServer("h2c", guarded)) {
            AggregatedHttpResponse response = server.post(method, contentType, new byte[0]);

            assertThat(response.status().code()).isEqualTo(401);
            assertThat(response.contentUtf8()).isEqualTo("log in");
            assertThat(server.post(method, contentType, new byte[0], "x-throw", "1")
                            .status()
                            .code())
                    .isEqualTo(403);
        }
    }

    @Test
    void withoutTheHeaderInterceptorAFailedUnaryCallSendsItsHeadersAsTrailers() {
        try (ParrotServer server = new ParrotServer(
                "h1c",
                GrpcService.builder()
                        .addService(new Parrot())
                        .intercept(new MetadataMirror())
                        .build())) {
            assertThat(server.postJson("Say", "{\"failWith\":5}", "x-head", "a")
                            .headers()
                            .get("trailer-x-head"))
                    .isEqualTo("a");
        }
    }

    @ParameterizedTest
    @CsvSource({"'', 0", "60000, 60000", "99999999, 99999999", "9999999999, 9999999000"})
    void theCallersTimeoutReplacesTheServers(String header, long expectedMillis) {
        CompletableFuture<Long> timeout = new CompletableFuture<>();
        try (ParrotServer server = new ParrotServer(
                "h1c",
                UnaryOperator.identity(),
                (builder, grpc) -> builder.service(
                        ConnectService.of(grpc),
                        service -> service.decorate((next, ctx, request) -> {
                            HttpResponse response = next.serve(ctx, request);
                            timeout.complete(ctx.requestTimeoutMillis());
                            return response;
                        })))) {
            String[] headers = header.isEmpty() ? new String[0] : new String[] {"connect-timeout-ms", header};

            assertThat(server.postJson("Say", A, headers).contentUtf8()).isEqualTo(A);
            assertThat(timeout.join()).isCloseTo(expectedMillis, withinPercentage(10));
        }
    }

    @Test
    void aServiceOfDynamicMessagesSpeaksBothCodecs() {
        MethodDescriptor.Marshaller<DynamicMessage> marshaller =
                ProtoUtils.marshaller(DynamicMessage.getDefaultInstance(Phrase.getDescriptor()));
        MethodDescriptor<DynamicMessage, DynamicMessage> look = ParrotServiceGrpc.getLookMethod().toBuilder(
                        marshaller, marshaller)
                .setSafe(false)
                .build();
        GrpcService dynamic = GrpcService.builder()
                .addService(ServerServiceDefinition.builder(ParrotServiceGrpc.SERVICE_NAME)
                        .addMethod(look, ServerCalls.asyncUnaryCall((request, out) -> {
                            out.onNext(request);
                            out.onCompleted();
                        }))
                        .build())
                .jsonMarshallerFactory(service -> GrpcJsonMarshaller.ofGson())
                .build();
        try (ParrotServer server = new ParrotServer("h1c", dynamic)) {
            byte[] message = phrase("a").toByteArray();

            assertThat(server.post("Look", PROTO, message).content().array()).isEqualTo(message);
            assertThat(json(server.get("Look?encoding=json&message=" + URLEncoder.encode(A, UTF_8))
                            .contentUtf8()))
                    .isEqualTo(json(A));
        }
    }
}
