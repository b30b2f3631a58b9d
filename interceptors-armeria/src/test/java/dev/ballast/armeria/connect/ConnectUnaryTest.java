package dev.ballast.armeria.connect;

import static dev.ballast.armeria.connect.Parrot.phrase;
import static dev.ballast.armeria.connect.ParrotServer.JSON;
import static dev.ballast.armeria.connect.ParrotServer.PROTO;
import static dev.ballast.armeria.connect.Wire.error;
import static dev.ballast.armeria.connect.Wire.json;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import build.buf.validate.Violations;
import com.fasterxml.jackson.databind.JsonNode;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.common.ResponseHeaders;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.armeria.connect.v1.ParrotServiceGrpc;
import dev.ballast.armeria.connect.v1.Phrase;
import io.grpc.stub.StreamObserver;
import java.io.ByteArrayInputStream;
import java.util.Base64;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ConnectUnaryTest extends OnEveryTransport {
    private static final String HELLO = "{\"text\":\"héllo\"}";

    @ParameterizedTest
    @ValueSource(strings = {JSON, "application/json; charset=utf-8", "Application/JSON;charset=\"UTF-8\""})
    void jsonIsAnsweredInJson(String contentType) {
        AggregatedHttpResponse response = server.post("Say", contentType, HELLO.getBytes(UTF_8));

        assertThat(response.status()).isEqualTo(HttpStatus.OK);
        assertThat(response.headers().get("content-type")).isEqualTo(JSON);
        assertThat(response.contentUtf8()).isEqualTo(HELLO);
        assertThat(response.headers().names()).noneMatch(name -> name.contains("grpc"));
        assertThat(response.trailers().isEmpty()).isTrue();
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "héllo"})
    void protoIsAnsweredInProto(String text) throws Exception {
        AggregatedHttpResponse response =
                server.post("Say", PROTO, phrase(text).toByteArray(), "connect-protocol-version", "1");

        assertThat(response.status()).isEqualTo(HttpStatus.OK);
        assertThat(response.headers().get("content-type")).isEqualTo(PROTO);
        assertThat(Phrase.parseFrom(response.content().array())).isEqualTo(phrase(text));
    }

    @ParameterizedTest
    @CsvSource({
        "1, 499 canceled", "2, 500 unknown", "3, 400 invalid_argument", "4, 504 deadline_exceeded",
        "5, 404 not_found", "6, 409 already_exists", "7, 403 permission_denied", "8, 429 resource_exhausted",
        "9, 400 failed_precondition", "10, 409 aborted", "11, 400 out_of_range", "12, 501 unimplemented",
        "13, 500 internal", "14, 503 unavailable", "15, 500 data_loss", "16, 401 unauthenticated"
    })
    void eachCodeHasItsNameAndHttpStatusAndKeepsItsText(int code, String expected) {
        String text = "100% \"naïve\" a+b\n☃";
        byte[] request = phrase(text).toBuilder().setFailWith(code).build().toByteArray();

        assertThat(error(server.post("Say", PROTO, request))).isEqualTo(expected + ": " + text);
    }

    @Test
    void detailsOfAnyTypeSurviveInBothCodecs() throws Exception {
        for (AggregatedHttpResponse response : List.of(
                server.postJson("Say", "{\"failWith\":3}"),
                server.post(
                        "Say", PROTO, Phrase.newBuilder().setFailWith(3).build().toByteArray()))) {
            JsonNode details = json(response.contentUtf8()).get("details");
            String value = details.get(0).get("value").asText();

            assertThat(details).hasSize(1);
            assertThat(details.get(0).get("type").asText()).isEqualTo("buf.validate.Violations");
            assertThat(value).doesNotContain("=");
            assertThat(Violations.parseFrom(Base64.getDecoder().decode(value))).isEqualTo(Parrot.VIOLATIONS);
            assertThat(response.headers().names()).noneMatch(name -> name.contains("grpc"));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"{}", "{\"failWith\":5}"})
    void headersStayHeadersAndTrailersGetAPrefix(String request) {
        ResponseHeaders headers = server.postJson(
                        "Say", request, "x-head", "a", "x-tail", "b", "x-tail", "c", "x-both", "d")
                .headers();

        assertThat(headers.getAll("x-head")).containsExactly("a");
        assertThat(headers.getAll("trailer-x-tail")).containsExactly("b", "c");
        assertThat(headers.getAll("x-both")).containsExactly("d");
        assertThat(headers.getAll("trailer-x-both")).containsExactly("d");
        assertThat(headers.contains("trailer-x-head")).isFalse();
        assertThat(headers.contains("x-tail")).isFalse();
    }

    @ParameterizedTest
    @ValueSource(strings = {"{}", "{\"failWith\":5}"})
    void binaryValuesAreReadPaddedOrJoinedAndSentUnpadded(String request) {
        ResponseHeaders headers = server.postJson("Say", request, "x-head-bin", "/w==", "x-tail-bin", "AAE, +/8=")
                .headers();

        assertThat(headers.getAll("x-head-bin")).containsExactly("/w");
        assertThat(headers.getAll("trailer-x-tail-bin")).containsExactly("AAE", "+/8");
    }

    @Test
    void aBinaryValueThatIsNotBase64IsRefusedByName() {
        assertThat(error(server.postJson("Say", "{}", "x-head-bin", "no!")))
                .startsWith("400 invalid_argument: Header x-head-bin is not base64");
    }

    @Test
    void bytesThatAreNoMessageAreTheCallersMistake() {
        assertThat(error(server.post("Say", PROTO, new byte[] {-1, -1, -1})))
                .isEqualTo("400 invalid_argument: Invalid protobuf byte sequence");
        assertThat(error(server.postJson("Say", "{\"times\":"))).startsWith("400 invalid_argument");
    }

    @Test
    void anotherProtocolVersionIsRefused() {
        assertThat(error(server.postJson("Say", "{}", "connect-protocol-version", "2")))
                .isEqualTo("400 invalid_argument: Unsupported connect-protocol-version \"2\" (expected: 1)");
    }

    @ParameterizedTest
    @CsvSource({
        "Say, text/plain, 'application/json, application/proto'",
        "Say, application/x-www-form-urlencoded, 'application/json, application/proto'",
        "Say, application/json; charset=utf-16, 'application/json, application/proto'",
        "Say, application/connect+json, 'application/json, application/proto'",
        "Say, nonsense, 'application/json, application/proto'",
        "Repeat, application/json, 'application/connect+json, application/connect+proto'",
        "Join, application/connect+xml, 'application/connect+json, application/connect+proto'"
    })
    void aContentTypeThatTheMethodDoesNotTakeGets415(String method, String contentType, String accepted) {
        AggregatedHttpResponse response = server.post(method, contentType, "{}".getBytes(UTF_8));

        assertThat(response.status().code()).isEqualTo(415);
        assertThat(response.headers().get("accept-post")).isEqualTo(accepted);
        assertThat(response.contentUtf8()).contains(accepted);
    }

    @ParameterizedTest
    @CsvSource({"PUT, Say, POST", "DELETE, Look, 'GET, POST'", "GET, Say, POST", "GET, Put, POST", "GET, Repeat, POST"})
    void aVerbThatTheMethodDoesNotTakeGets405(HttpMethod verb, String method, String allowed) {
        AggregatedHttpResponse response =
                server.client.blocking().execute(ParrotServer.headers(verb, method + "?encoding=json&message=%7B%7D"));

        assertThat(response.status().code()).isEqualTo(405);
        assertThat(response.headers().get("allow")).isEqualTo(allowed);
    }

    @Test
    void anUnknownMethodGets404AndOneWithNoHandler501() {
        assertThat(server.postJson("Missing", "{}").status().code()).isEqualTo(404);
        assertThat(error(server.postJson("Put", "{}"))).startsWith("501 unimplemented");
    }

    @Test
    void aHandlersOwnFailureToParseStaysInternal() {
        GrpcService parsing = GrpcService.builder()
                .addService(new ParrotServiceGrpc.ParrotServiceImplBase() {
                    @Override
                    public void say(Phrase request, StreamObserver<Phrase> out) {
                        out.onNext(ParrotServiceGrpc.getSayMethod()
                                .parseResponse(new ByteArrayInputStream(new byte[] {-1})));
                    }
                })
                .useBlockingTaskExecutor(blocking)
                .build();

        try (ParrotServer own = new ParrotServer(scheme, parsing)) {
            assertThat(error(own.post("Say", PROTO, new byte[0])))
                    .isEqualTo("500 internal: Invalid protobuf byte sequence");
        }
    }
}
