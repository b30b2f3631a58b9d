package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.common.RequestHeaders;
import com.linecorp.armeria.common.RequestHeadersBuilder;
import java.util.List;
import java.util.regex.Pattern;

/** Checks the headers of a Connect request and rewrites them as gRPC's. */
final class GrpcRequestHeaders {
    private static final Pattern TIMEOUT = Pattern.compile("(?!0+$)[0-9]{1,10}");
    private static final long MAX_GRPC_TIMEOUT_VALUE = 99_999_999;

    /** These headers describe the request's wire format, which the translation changes. */
    private static final List<String> DROPPED = List.of(
            "content-length",
            "content-encoding",
            "accept-encoding",
            "connect-content-encoding",
            "connect-accept-encoding",
            "connect-protocol-version",
            "connect-timeout-ms",
            "grpc-encoding",
            "grpc-accept-encoding",
            "grpc-timeout");

    private GrpcRequestHeaders() {}

    static RequestHeaders from(RequestHeaders connect, Codec codec) {
        String version = connect.get("connect-protocol-version", "1");
        if (!version.equals("1")) {
            throw BadRequest.of("Unsupported connect-protocol-version \"" + version + "\" (expected: 1)");
        }
        RequestHeadersBuilder grpc = connect.toBuilder()
                .method(HttpMethod.POST)
                .contentType(codec.grpcFormat().mediaType())
                .endOfStream(false);
        DROPPED.forEach(grpc::remove);
        String timeout = connect.get("connect-timeout-ms");
        if (timeout != null) {
            grpc.set("grpc-timeout", grpcTimeout(timeout));
        }
        return BinaryHeaders.split(grpc.build());
    }

    private static String grpcTimeout(String timeout) {
        if (!TIMEOUT.matcher(timeout).matches()) {
            throw BadRequest.of(
                    "Invalid connect-timeout-ms \"" + timeout + "\" (expected: a positive integer of 1 to 10 digits)");
        }
        long millis = Long.parseLong(timeout);
        return millis <= MAX_GRPC_TIMEOUT_VALUE ? millis + "m" : millis / 1000 + "S";
    }
}
