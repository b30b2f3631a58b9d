package dev.ballast.grpc.internal.proxy;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.InternalMetadata;
import io.grpc.Metadata;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ForwardedHeadersTest {
    @ParameterizedTest
    @ValueSource(
            strings = {
                ":authority",
                ":status",
                "host",
                "te",
                "content-length",
                "content-type",
                "user-agent",
                "accept-encoding",
                "transfer-encoding",
                "grpc-timeout",
                "grpc-encoding",
                "grpc-previous-rpc-attempts",
                "connect-timeout-ms",
                "rpc-codec",
                "proxy-authorization",
                "access-control-allow-origin",
                "x-grpc-web",
                "odd!name"
            })
    void aTransportHeaderPassesInNeitherDirection(String name) {
        assertThat(ForwardedHeaders.ofRequest(metadata(name, "a"), any -> true).keys())
                .isEmpty();
        assertThat(ForwardedHeaders.ofResponse(metadata(name, "a")).keys()).isEmpty();
    }

    @Test
    void theCallsOwnHeadersPass() {
        Metadata headers = metadata("connection", "close", "accept-language", "de", "traceparent", "b");

        assertThat(ForwardedHeaders.ofRequest(headers, any -> true).keys())
                .containsExactlyInAnyOrder("accept-language", "traceparent");
    }

    private static Metadata metadata(String... namesAndValues) {
        return InternalMetadata.newMetadata(
                Stream.of(namesAndValues).map(text -> text.getBytes(US_ASCII)).toArray(byte[][]::new));
    }
}
