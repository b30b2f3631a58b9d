package dev.ballast.armeria.connect;

import static dev.ballast.armeria.connect.Parrot.phrase;
import static dev.ballast.armeria.connect.ParrotServer.STREAM_JSON;
import static dev.ballast.armeria.connect.ParrotServer.STREAM_PROTO;
import static dev.ballast.armeria.connect.ParrotServer.postHeaders;
import static dev.ballast.armeria.connect.Wire.concat;
import static dev.ballast.armeria.connect.Wire.envelope;
import static dev.ballast.armeria.connect.Wire.json;
import static dev.ballast.armeria.connect.Wire.prefix;
import static dev.ballast.armeria.connect.Wire.streamed;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import build.buf.validate.Violations;
import com.fasterxml.jackson.databind.JsonNode;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpRequestWriter;
import java.util.Arrays;
import java.util.Base64;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ConnectStreamTest extends OnEveryTransport {
    private static final String A = "{\"text\":\"a\"}";
    private static final String B = "{\"text\":\"b\"}";

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 500})
    void aServerStreamEndsWithAnEmptyObject(int times) {
        Wire.Streamed response = server.stream("Repeat", envelope("{\"text\":\"a\",\"times\":" + times + "}"));

        assertThat(response.messages()).hasSize(times).allMatch(A::equals);
        assertThat(response.end()).hasToString("{}");
    }

    @Test
    void aProtoStreamStillEndsInJson() {
        byte[] message = phrase("a").toByteArray();

        AggregatedHttpResponse response = server.post("Chat", STREAM_PROTO, concat(envelope(0, message), prefix(0, 0)));

        assertThat(response.headers().get("content-type")).isEqualTo(STREAM_PROTO);
        assertThat(response.content().array())
                .isEqualTo(concat(envelope(0, message), prefix(0, 0), envelope(2, "{}".getBytes(UTF_8))));
    }

    @Test
    void aClientStreamMayHoldManyMessagesOrNone() {
        assertThat(server.stream("Join", concat(envelope(A), envelope(B))).messages())
                .containsExactly("{\"text\":\"ab\"}");
        assertThat(server.stream("Join", new byte[0]).messages()).containsExactly("{}");
    }

    @Test
    void aBidiStreamAnswersEachMessageBeforeTheNextIsSent() {
        HttpRequestWriter request = HttpRequest.streaming(postHeaders("Chat", STREAM_JSON));
        request.write(HttpData.wrap(envelope(A)));

        AggregatedHttpResponse response = server.send(request, () -> {
            request.write(HttpData.wrap(envelope(B)));
            request.close();
        });

        assertThat(streamed(response).messages()).containsExactly(A, B);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 2})
    void anErrorComesLastWithItsDetailsAndLeavesHeadersAndTrailersInPlace(int times) throws Exception {
        byte[] request = envelope("{\"text\":\"50% ☃\",\"failWith\":5,\"times\":" + times + "}");

        AggregatedHttpResponse response = server.post(
                "Repeat", STREAM_JSON, request, "x-head", "a", "x-tail", "b", "x-tail", "c", "x-tail-bin", "/w==");

        Wire.Streamed stream = streamed(response);
        JsonNode detail = stream.end().at("/error/details/0");
        assertThat(stream.messages()).hasSize(times);
        assertThat(stream.error()).isEqualTo("not_found: 50% ☃");
        assertThat(detail.get("type").asText()).isEqualTo("buf.validate.Violations");
        assertThat(Violations.parseFrom(
                        Base64.getDecoder().decode(detail.get("value").asText())))
                .isEqualTo(Parrot.VIOLATIONS);
        assertThat(response.headers().getAll("x-head")).containsExactly("a");
        assertThat(response.headers().names()).noneMatch(name -> name.contains("grpc") || name.contains("x-tail"));
        assertThat(stream.end().get("metadata")).isEqualTo(json("{\"x-tail\":[\"b\",\"c\"],\"x-tail-bin\":[\"/w\"]}"));
    }

    @Test
    void aServerStreamTakesExactlyOneRequest() {
        assertThat(server.stream("Repeat", new byte[0]).error())
                .isEqualTo("unimplemented: This method takes exactly one request message, got none");
        assertThat(server.stream("Repeat", concat(envelope(A), envelope(B))).error())
                .isEqualTo("unimplemented: This method takes exactly one request message, got several");
    }

    @ParameterizedTest
    @CsvSource({"3, got 3 of 5 prefix bytes", "5, got 0 of 12 payload bytes", "16, got 11 of 12 payload bytes"})
    void aTruncatedEnvelopeFailsTheCallRatherThanEndingItsInput(int kept, String cause) {
        int completions = server.parrot.joined.get();

        Wire.Streamed response = server.stream("Join", concat(envelope(A), Arrays.copyOf(envelope(B), kept)));

        assertThat(response.error()).isEqualTo("invalid_argument: Truncated envelope: " + cause);
        assertThat(server.parrot.joined).hasValue(completions);
    }

    @ParameterizedTest
    @CsvSource({
        "0, -1, resource_exhausted: Envelope of 4294967295 bytes exceeds the limit of 1000000 bytes",
        "0, 100001, resource_exhausted: .*100001 exceeds maximum: 100000.*",
        "2, 2, invalid_argument: Invalid envelope flags 0x02 .*",
        "128, 2, invalid_argument: Invalid envelope flags 0x80 .*",
        "1, 2, 'internal: Compressed envelope, but connect-content-encoding names no compression'"
    })
    void aBadPrefixIsRefusedWithoutWaitingForItsPayload(int flags, int length, String expected) {
        HttpRequestWriter neverEnding = HttpRequest.streaming(postHeaders("Chat", STREAM_JSON));
        neverEnding.write(HttpData.wrap(prefix(flags, length)));

        assertThat(streamed(server.send(neverEnding)).error()).matches(expected);
    }

    @Test
    void aBadEnvelopeAfterResponsesStillEndsTheStreamInOrder() {
        HttpRequestWriter request = HttpRequest.streaming(postHeaders("Chat", STREAM_JSON));
        request.write(HttpData.wrap(envelope(A)));

        Wire.Streamed response = streamed(server.send(request, () -> request.write(HttpData.wrap(prefix(4, 0)))));

        assertThat(response.messages()).containsExactly(A);
        assertThat(response.error()).startsWith("invalid_argument: Invalid envelope flags 0x04");
    }

    @Test
    void bytesThatAreNoMessageAreTheCallersMistake() {
        assertThat(streamed(server.post("Chat", STREAM_PROTO, envelope(0, new byte[] {-1, -1})))
                        .error())
                .isEqualTo("invalid_argument: Invalid protobuf byte sequence");
    }
}
