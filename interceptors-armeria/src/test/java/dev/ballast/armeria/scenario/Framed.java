package dev.ballast.armeria.scenario;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.linecorp.armeria.client.WebClient;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpHeaders;
import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.common.RequestHeaders;
import com.linecorp.armeria.common.RequestHeadersBuilder;
import com.linecorp.armeria.common.grpc.protocol.StatusMessageEscaper;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.nio.ByteBuffer;

/** A gRPC call of one message made by hand, so that no client library chooses its headers or enforces its deadline. */
record Framed(AggregatedHttpResponse response) {
    static WebClient client(int port) {
        return WebClient.builder("h2c://127.0.0.1:" + port)
                .responseTimeoutMillis(0)
                .writeTimeoutMillis(0)
                .build();
    }

    static RequestHeadersBuilder json(MethodDescriptor<?, ?> method) {
        return RequestHeaders.builder(HttpMethod.POST, "/" + method.getFullMethodName())
                .set("content-type", "application/grpc+json");
    }

    static Framed call(int port, RequestHeadersBuilder headers, String message) {
        byte[] bytes = message.getBytes(UTF_8);
        byte[] frame = ByteBuffer.allocate(5 + bytes.length)
                .put((byte) 0)
                .putInt(bytes.length)
                .put(bytes)
                .array();
        return new Framed(
                client(port).execute(headers.build(), frame).aggregate().join());
    }

    HttpHeaders trailers() {
        return response.trailers().isEmpty() ? response.headers() : response.trailers();
    }

    Status.Code code() {
        return Status.fromCodeValue(trailers().getInt("grpc-status")).getCode();
    }

    String description() {
        return StatusMessageEscaper.unescape(trailers().get("grpc-message", ""));
    }

    String message() {
        return new String(response.content().array(), 5, response.content().length() - 5, UTF_8);
    }
}
