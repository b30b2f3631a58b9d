package dev.ballast.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;

import com.linecorp.armeria.client.WebClient;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.ServerBuilder;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.examples.web.Pinboard;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class ConnectExamplesTest {
    private static final String ORIGIN = "https://app.example.com";

    private final ServerBuilder builder =
            Server.builder().http(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));

    @Test
    void aJsonPostIsAnswered() {
        ConnectExamples.serve(builder, new Pinboard());

        AggregatedHttpResponse response = pin("{\"title\":\"Milk\"}");

        assertThat(response.contentUtf8()).isEqualTo("{\"id\":7,\"title\":\"Milk\",\"text\":\"\"}");
        assertThat(response.headers().contains("access-control-allow-origin")).isFalse();
    }

    @Test
    void theListedOriginMayReadAValidationError() {
        GrpcService rpc = ConnectExamples.serve(Server.builder(), new Pinboard());
        ConnectExamples.serveToAnotherOrigin(builder, rpc);

        AggregatedHttpResponse response = pin("{\"title\":\"M\"}");

        assertThat(response.contentUtf8()).contains("invalid_argument", "buf.validate.Violations");
        assertThat(response.headers().get("access-control-allow-origin")).isEqualTo(ORIGIN);
        assertThat(response.headers().get("access-control-expose-headers")).contains("trailer-x-cost");
    }

    private AggregatedHttpResponse pin(String json) {
        try (Server server = builder.build()) {
            server.start().join();
            return WebClient.of("http://127.0.0.1:" + server.activeLocalPort())
                    .blocking()
                    .prepare()
                    .post("/pinboard.v1.PinboardService/PinNote")
                    .header("origin", ORIGIN)
                    .content(MediaType.JSON, json)
                    .responseTimeout(Duration.ofMinutes(1))
                    .execute();
        }
    }
}
