package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.RequestHeaders;
import com.linecorp.armeria.common.RequestHeadersBuilder;
import com.linecorp.armeria.common.ResponseHeaders;
import com.linecorp.armeria.common.grpc.protocol.StatusMessageEscaper;
import com.linecorp.armeria.server.HttpService;
import com.linecorp.armeria.server.ServiceRequestContext;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.Base64;
import java.util.List;
import java.util.stream.Stream;

/**
 * Splits and validates {@code -bin} headers. Browsers join repeated headers with a comma and a space. Armeria cannot
 * decode that space, and on its blocking executor it never answers a call with a value that it cannot decode.
 */
public final class BinaryHeaders {
    private BinaryHeaders() {}

    /** Serves a gRPC or gRPC-Web request with its binary headers split, or rejects it if one is not base64. */
    public static HttpResponse serveGrpc(HttpService grpc, ServiceRequestContext ctx, HttpRequest request)
            throws Exception {
        RequestHeaders headers;
        try {
            headers = split(request.headers());
        } catch (StatusRuntimeException refusal) {
            Status status = refusal.getStatus();
            return HttpResponse.of(ResponseHeaders.builder(200)
                    .set("content-type", request.headers().get("content-type", "application/grpc"))
                    .setInt("grpc-status", status.getCode().value())
                    .set("grpc-message", StatusMessageEscaper.escape(String.valueOf(status.getDescription())))
                    .endOfStream(true)
                    .build());
        }
        return grpc.serve(ctx, request.withHeaders(headers));
    }

    /** Throws a status exception for a value that is not base64. */
    static RequestHeaders split(RequestHeaders headers) {
        RequestHeadersBuilder split = null;
        for (CharSequence name : headers.names()) {
            if (name.toString().endsWith(Metadata.BINARY_HEADER_SUFFIX)) {
                split = split == null ? headers.toBuilder() : split;
                split.set(name, values(name, headers.getAll(name)));
            }
        }
        return split == null ? headers : split.build();
    }

    private static List<String> values(CharSequence name, List<String> lines) {
        List<String> values = Stream.of(String.join(",", lines).split(",", -1))
                .map(String::strip)
                .toList();
        try {
            values.forEach(Base64.getDecoder()::decode);
        } catch (IllegalArgumentException e) {
            throw BadRequest.of("Header " + name + " is not base64: " + e.getMessage());
        }
        return values;
    }
}
