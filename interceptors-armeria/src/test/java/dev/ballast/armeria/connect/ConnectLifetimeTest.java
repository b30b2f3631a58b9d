package dev.ballast.armeria.connect;

import static dev.ballast.armeria.connect.ParrotServer.JSON;
import static dev.ballast.armeria.connect.ParrotServer.STREAM_JSON;
import static dev.ballast.armeria.connect.ParrotServer.postHeaders;
import static dev.ballast.armeria.connect.Wire.envelope;
import static dev.ballast.armeria.connect.Wire.error;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpRequestWriter;
import com.linecorp.armeria.common.HttpResponse;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("slow")
class ConnectLifetimeTest extends OnEveryTransport {
    private static final String HANG = "{\"hang\":true,\"times\":1}";

    @Test
    void aCallPastItsTimeoutIsDeadlineExceededAndItsHandlerIsCancelled() {
        assertThat(error(server.postJson("Say", HANG, "connect-timeout-ms", "100")))
                .isEqualTo("504 deadline_exceeded: Deadline exceeded");
        assertThat(server.stream("Repeat", envelope(HANG), "connect-timeout-ms", "100")
                        .error())
                .isEqualTo("deadline_exceeded: Deadline exceeded");
        assertThat(server.stream("Repeat", envelope("{\"hang\":true}"), "connect-timeout-ms", "1")
                        .error())
                .isEqualTo("deadline_exceeded: Deadline exceeded");
        awaitHanging(server, 0);
    }

    @Test
    void theTimeoutCoversABodyThatNeverEnds() {
        HttpRequestWriter request = HttpRequest.streaming(postHeaders("Say", JSON, "connect-timeout-ms", "50"));
        request.write(HttpData.ofUtf8("{"));

        assertThat(error(server.send(request))).startsWith("504 deadline_exceeded");
    }

    @ParameterizedTest
    @ValueSource(strings = {"0", "000", "-5", "+5", "1.5", "5s", "12345678901"})
    void aBadTimeoutIsRefusedWithItsValue(String timeout) {
        String expected = "invalid_argument: Invalid connect-timeout-ms \"" + timeout
                + "\" (expected: a positive integer of 1 to 10 digits)";

        assertThat(error(server.postJson("Say", "{}", "connect-timeout-ms", timeout)))
                .isEqualTo("400 " + expected);
        assertThat(server.stream("Chat", envelope("{}"), "connect-timeout-ms", timeout)
                        .error())
                .isEqualTo(expected);
    }

    @ParameterizedTest
    @CsvSource({"Say, false", "Say, true", "Repeat, false", "Repeat, true"})
    void aClientThatGoesAwayCancelsItsHandler(String method, boolean dropsConnection) {
        try (ParrotServer own = new ParrotServer(scheme, grpc -> grpc.useBlockingTaskExecutor(blocking))) {
            HttpResponse response = method.equals("Say")
                    ? own.client.execute(postHeaders(method, JSON), HttpData.ofUtf8(HANG))
                    : own.client.execute(postHeaders(method, STREAM_JSON), envelope(HANG));
            CompletableFuture<Void> ended = response.subscribe();
            awaitHanging(own, 1);

            if (dropsConnection) {
                own.dropConnections();
            } else {
                response.abort();
            }

            awaitHanging(own, 0);
            assertThat(ended).failsWithin(PATIENCE);
        }
    }

    private static void awaitHanging(ParrotServer parrots, int calls) {
        await().atMost(PATIENCE).pollInterval(Duration.ofMillis(5)).until(() -> parrots.parrot.hanging.get() == calls);
    }
}
