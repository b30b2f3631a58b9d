package dev.ballast.armeria.connect;

import static dev.ballast.armeria.connect.Parrot.phrase;
import static dev.ballast.armeria.connect.ParrotServer.JSON;
import static dev.ballast.armeria.connect.ParrotServer.PROTO;
import static dev.ballast.armeria.connect.Wire.error;
import static dev.ballast.armeria.connect.Wire.gzip;
import static dev.ballast.armeria.connect.Wire.json;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpStatus;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.net.URLEncoder;
import java.util.Base64;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ConnectGetTest extends OnEveryTransport {
    @Test
    void jsonTravelsPercentEncoded() {
        String message = "{\"text\":\"a+b c&d=é;%\"}";

        AggregatedHttpResponse response =
                server.get("Look?connect=v1&encoding=json&extra=1&message=" + URLEncoder.encode(message, UTF_8));

        assertThat(response.headers().get("content-type")).isEqualTo(JSON);
        assertThat(json(response.contentUtf8())).isEqualTo(json(message));
    }

    @Test
    void aBareSemicolonIsPartOfTheMessage() {
        assertThat(server.get("Look?encoding=json&message=%7B%22text%22:%22a;b%22%7D")
                        .contentUtf8())
                .isEqualTo("{\"text\":\"a;b\"}");
    }

    @Test
    void protoTravelsAsUrlSafeBase64WithOrWithoutPaddingOrGzip() {
        byte[] message = phrase("???>>>??").toByteArray();
        Base64.Encoder base64 = Base64.getUrlEncoder();

        for (String rest : List.of(
                base64.encodeToString(message),
                base64.withoutPadding().encodeToString(message),
                base64.encodeToString(gzip(message)) + "&compression=gzip")) {
            AggregatedHttpResponse response = server.get("Look?encoding=proto&base64=1&message=" + rest);

            assertThat(response.headers().get("content-type")).isEqualTo(PROTO);
            assertThat(response.content().array()).isEqualTo(message);
        }
    }

    @Test
    void anEmptyMessageIsNotDecompressed() {
        assertThat(server.get("Look?encoding=proto&compression=gzip&message=").status())
                .isEqualTo(HttpStatus.OK);
    }

    @Test
    void bytesThatAreNeitherBase64NorUtf8AreRefusedRatherThanMisread() throws Exception {
        // Field 2 with the value 255.
        assertThat(raw("encoding=proto&message=%10%FF%01")).startsWith("HTTP/1.1 400");
    }

    @ParameterizedTest
    @CsvSource({
        "'', 400 invalid_argument: Missing query parameter encoding",
        "?encoding=json, 400 invalid_argument: Missing query parameter message",
        "?encoding=proto&message=&connect=v2, 400 invalid_argument: Unsupported query parameter connect=v2",
        "?encoding=proto&base64=1&message=a/b, 400 invalid_argument: Query parameter message is not URL-safe base64",
        "?encoding=proto&message=abc&compression=gzip, 400 invalid_argument: Message is not valid gzip",
        "?encoding=proto&message=&compression=br, 501 unimplemented: Unsupported compression \"br\"",
        "?encoding=json&message=%7B%22failWith%22:5%7D, 404 not_found"
    })
    void aBadQueryGetsAnErrorThatNamesTheCause(String query, String expected) {
        assertThat(error(server.get("Look" + query))).startsWith(expected);
    }

    @Test
    void anUnknownEncodingGets415() {
        assertThat(server.get("Look?encoding=xml&message=").status().code()).isEqualTo(415);
    }

    @Test
    void cachesLearnThatTheResponseVariesByCompressionToo() {
        assertThat(server.get("Look?encoding=proto&message=", "vary", "authorization")
                        .headers()
                        .getAll("vary"))
                .containsExactly("authorization", "accept-encoding");
    }

    @Test
    void bytesThatAreNoUtf8AreRefusedAsInAPost() throws Exception {
        assertThat(raw("encoding=json&message=%7B%22text%22:%22caf%E9%20au%20lait%22%7D"))
                .startsWith("HTTP/1.1 "
                        + server.post("Look", JSON, "{\"text\":\"café au lait\"}".getBytes(ISO_8859_1))
                                .status()
                                .code())
                .startsWith("HTTP/1.1 400");
    }

    @Test
    void unescapedUtf8IsReadAsSuch() throws Exception {
        assertThat(raw("encoding=json&message=%7B%22text%22:%22café%22%7D")).endsWith("{\"text\":\"café\"}");
    }

    /** Armeria's own client would mend the URL, so this goes by hand. */
    private static String raw(String query) throws IOException {
        try (Socket socket = new Socket(
                InetAddress.getLoopbackAddress(), URI.create(server.uri("http")).getPort())) {
            String request = "GET /connect.v1.ParrotService/Look?" + query
                    + " HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n\r\n";
            socket.getOutputStream().write(request.getBytes(UTF_8));
            // Armeria closes the connection only seconds later, so this reads just what the answer announces.
            InputStream in = socket.getInputStream();
            StringBuilder head = new StringBuilder();
            while (head.indexOf("\r\n\r\n") < 0) {
                head.append((char) new DataInputStream(in).readByte());
            }
            int length = Integer.parseInt(head.toString().replaceAll("(?s).*content-length: (\\d+).*", "$1"));
            return head + new String(in.readNBytes(length), UTF_8);
        }
    }
}
