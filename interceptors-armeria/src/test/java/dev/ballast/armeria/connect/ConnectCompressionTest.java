package dev.ballast.armeria.connect;

import static dev.ballast.armeria.connect.ParrotServer.JSON;
import static dev.ballast.armeria.connect.ParrotServer.PROTO;
import static dev.ballast.armeria.connect.ParrotServer.STREAM_JSON;
import static dev.ballast.armeria.connect.ParrotServer.postHeaders;
import static dev.ballast.armeria.connect.Wire.concat;
import static dev.ballast.armeria.connect.Wire.envelope;
import static dev.ballast.armeria.connect.Wire.error;
import static dev.ballast.armeria.connect.Wire.gunzip;
import static dev.ballast.armeria.connect.Wire.gzip;
import static dev.ballast.armeria.connect.Wire.streamed;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpRequestWriter;
import com.linecorp.armeria.common.HttpStatus;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ConnectCompressionTest extends OnEveryTransport {
    private static final String SHORT = "{\"text\":\"a\"}";
    private static final String LONG = sized(5000);

    @ParameterizedTest
    @CsvSource({
        "gzip, true", "'br, GZIP;q=0.5', true", "'gzip, deflate, br, zstd', true", "identity, false",
        "br, false", "x-gzipped, false", "gzip;q=0, false", "'gzip; q=0.0, br', false"
    })
    void aLongResponseIsCompressedForClientsThatAcceptGzip(String accepted, boolean compressed) {
        AggregatedHttpResponse response = server.postJson("Say", LONG, "accept-encoding", accepted);

        byte[] body = response.content().array();
        assertThat(response.headers().get("content-encoding")).isEqualTo(compressed ? "gzip" : null);
        assertThat(compressed ? gunzip(body) : body).asString(UTF_8).isEqualTo(LONG);
    }

    @Test
    void aClientThatListsNothingGetsTheCompressionItUsed() {
        assertThat(gunzip(postGzip(LONG).content().array())).asString(UTF_8).isEqualTo(LONG);
        assertThat(server.postJson("Say", LONG).contentUtf8()).isEqualTo(LONG);
    }

    @Test
    void aStreamMixesCompressedAndPlainMessages() {
        byte[] request = concat(envelope(1, gzip(SHORT.getBytes(UTF_8))), envelope(LONG));

        AggregatedHttpResponse response = server.post(
                "Chat", STREAM_JSON, request, "connect-content-encoding", "gzip", "connect-accept-encoding", "gzip");

        assertThat(response.headers().get("connect-content-encoding")).isEqualTo("gzip");
        assertThat(streamed(response).messages()).containsExactly(SHORT, LONG);
        assertThat(streamed(response).flags()).containsExactly(0, 1);
    }

    @Test
    void emptyContentIsNotDecompressed() {
        assertThat(server.post("Say", PROTO, new byte[0], "content-encoding", "gzip")
                        .status())
                .isEqualTo(HttpStatus.OK);
    }

    @Test
    void anUnknownCompressionIsUnimplementedAndTheKnownOneIsNamed() {
        AggregatedHttpResponse unary = server.postJson("Say", SHORT, "content-encoding", "br");
        AggregatedHttpResponse stream =
                server.post("Chat", STREAM_JSON, envelope(SHORT), "connect-content-encoding", "br");

        String expected = "unimplemented: Unsupported compression \"br\" (supported: gzip, identity)";
        assertThat(error(unary)).isEqualTo("501 " + expected);
        assertThat(unary.headers().get("accept-encoding")).isEqualTo("gzip");
        assertThat(streamed(stream).error()).isEqualTo(expected);
        assertThat(stream.headers().get("connect-accept-encoding")).isEqualTo("gzip");
    }

    @Test
    void brokenGzipIsTheCallersMistake() {
        byte[] cut = Arrays.copyOf(gzip(LONG.getBytes(UTF_8)), 20);

        assertThat(error(server.postJson("Say", SHORT, "content-encoding", "gzip")))
                .isEqualTo("400 invalid_argument: Message is not valid gzip: Not in GZIP format");
        assertThat(server.stream("Chat", envelope(1, cut), "connect-content-encoding", "gzip")
                        .error())
                .startsWith("invalid_argument: Message is not valid gzip");
    }

    @Test
    void theMessageLimitAppliesAfterDecompression() {
        byte[] over = envelope(1, gzip(sized(MAX_MESSAGE + 1).getBytes(UTF_8)));

        assertThat(postGzip(sized(MAX_MESSAGE)).status()).isEqualTo(HttpStatus.OK);
        assertThat(error(postGzip(sized(MAX_MESSAGE + 1)))).startsWith("429 resource_exhausted");
        assertThat(server.stream("Chat", over, "connect-content-encoding", "gzip")
                        .error())
                .startsWith("resource_exhausted");
    }

    @Test
    void inflationStopsAtTheRequestLimit() {
        assertThat(error(postGzip(sized(MAX_REQUEST + 1))))
                .isEqualTo("429 resource_exhausted: Message exceeds the limit of 1000000 bytes after decompression");
    }

    @Test
    void aRequestOverTheServersLimitGetsAConnectError() {
        String expected = "resource_exhausted: Request exceeds the limit of 1000000 bytes";
        HttpRequestWriter chunked = HttpRequest.streaming(postHeaders("Join", STREAM_JSON));
        for (int i = 0; i < 11; i++) {
            chunked.write(HttpData.wrap(envelope(sized(MAX_MESSAGE))));
        }

        assertThat(error(server.postJson("Say", sized(MAX_REQUEST + 1)))).isEqualTo("429 " + expected);
        assertThat(streamed(server.send(chunked)).error()).isEqualTo(expected);
    }

    private static AggregatedHttpResponse postGzip(String json) {
        return server.post("Say", JSON, gzip(json.getBytes(UTF_8)), "content-encoding", "gzip");
    }

    private static String sized(int bytes) {
        return "{\"text\":\"" + "a".repeat(bytes - 11) + "\"}";
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {"identity, gzip|", "gzip, identity|gzip", "identity;q=0.5, gzip|gzip", "gzip;q=0.9, identity|"})
    void theClientsPreferenceDecides(String accepted, String expected) {
        assertThat(server.postJson("Say", LONG, "accept-encoding", accepted)
                        .headers()
                        .get("content-encoding"))
                .isEqualTo(expected);
    }
}
