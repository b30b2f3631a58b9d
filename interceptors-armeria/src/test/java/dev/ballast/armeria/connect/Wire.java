package dev.ballast.armeria.connect;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;

/** The protocol's bytes as a client writes and reads them, independent of the code under test. */
public final class Wire {
    private Wire() {}

    /** The uncompressed messages of a streaming response, each one's flags, and its last envelope. */
    record Streamed(List<String> messages, List<Integer> flags, JsonNode end) {
        String error() {
            return Wire.error(end.path("error"));
        }
    }

    public static byte[] envelope(int flags, byte[] payload) {
        return concat(prefix(flags, payload.length), payload);
    }

    static byte[] envelope(String json) {
        return envelope(0, json.getBytes(UTF_8));
    }

    public static byte[] prefix(int flags, int length) {
        return ByteBuffer.allocate(5).put((byte) flags).putInt(length).array();
    }

    public static byte[] concat(byte[]... parts) {
        ByteArrayOutputStream all = new ByteArrayOutputStream();
        for (byte[] part : parts) {
            all.writeBytes(part);
        }
        return all.toByteArray();
    }

    static Streamed streamed(AggregatedHttpResponse response) {
        assertThat(response.status().code()).isEqualTo(200);
        assertThat(response.trailers().isEmpty()).as("no HTTP trailers").isTrue();
        ByteBuffer body = ByteBuffer.wrap(response.content().array());
        List<String> messages = new ArrayList<>();
        List<Integer> allFlags = new ArrayList<>();
        while (true) {
            int flags = body.get();
            byte[] payload = new byte[body.getInt()];
            body.get(payload);
            if (flags == 2) {
                assertThat(body.remaining()).as("bytes after the last envelope").isZero();
                return new Streamed(messages, allFlags, json(new String(payload, UTF_8)));
            }
            allFlags.add(flags);
            messages.add(new String(flags == 1 ? gunzip(payload) : payload, UTF_8));
        }
    }

    /** A unary error as "HTTP-status code: message". */
    static String error(AggregatedHttpResponse response) {
        assertThat(response.headers().get("content-type")).isEqualTo("application/json");
        return response.status().code() + " " + error(json(response.contentUtf8()));
    }

    private static String error(JsonNode error) {
        return error.path("code").asText() + ": " + error.path("message").asText();
    }

    static JsonNode json(String text) {
        try {
            return new ObjectMapper().readTree(text);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public static byte[] gzip(byte[] plain) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (GZIPOutputStream gzip = new GZIPOutputStream(bytes)) {
            gzip.write(plain);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }

    static byte[] gunzip(byte[] compressed) {
        try (GZIPInputStream gzip = new GZIPInputStream(new ByteArrayInputStream(compressed))) {
            return gzip.readAllBytes();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
