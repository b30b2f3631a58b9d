package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpHeaders;
import com.linecorp.armeria.common.HttpHeadersBuilder;
import io.grpc.Metadata;
import java.util.Base64;
import java.util.Objects;
import java.util.Set;

/** Separates the application's response headers and trailers from those that gRPC and Connect reserve. */
final class ResponseMetadata {
    static final String DETAILS = "grpc-status-details-bin";

    private static final Set<String> RESERVED = Set.of(
            ":status",
            "content-type",
            "content-length",
            "content-encoding",
            "connect-content-encoding",
            "grpc-encoding",
            "grpc-accept-encoding",
            "grpc-status",
            "grpc-message",
            DETAILS,
            "armeria.grpc.throwableproto-bin");

    private ResponseMetadata() {}

    static HttpHeaders custom(HttpHeaders grpc) {
        HttpHeadersBuilder custom = HttpHeaders.builder();
        grpc.forEach((name, value) -> {
            if (!RESERVED.contains(name.toString())) {
                custom.add(name, value);
            }
        });
        return custom.build();
    }

    /** Converts metadata as Armeria would, so text values that are not printable ASCII are dropped. */
    static HttpHeaders toHeaders(Metadata metadata) {
        HttpHeadersBuilder headers = HttpHeaders.builder();
        for (String name : metadata.keys()) {
            if (name.endsWith(Metadata.BINARY_HEADER_SUFFIX)) {
                for (byte[] value : values(metadata, Metadata.Key.of(name, Metadata.BINARY_BYTE_MARSHALLER))) {
                    headers.add(name, Base64.getEncoder().withoutPadding().encodeToString(value));
                }
            } else if (!name.startsWith(":")) {
                for (String value : values(metadata, Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER))) {
                    if (value.chars().allMatch(c -> c >= ' ' && c <= '~')) {
                        headers.add(name, value);
                    }
                }
            }
        }
        return headers.build();
    }

    private static <T> Iterable<T> values(Metadata metadata, Metadata.Key<T> key) {
        return Objects.requireNonNullElse(metadata.getAll(key), Set.of());
    }
}
