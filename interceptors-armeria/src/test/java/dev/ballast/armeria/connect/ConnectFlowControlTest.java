package dev.ballast.armeria.connect;

import static dev.ballast.armeria.connect.Parrot.phrase;
import static dev.ballast.armeria.connect.ParrotServer.STREAM_PROTO;
import static dev.ballast.armeria.connect.ParrotServer.postHeaders;
import static dev.ballast.armeria.connect.Wire.envelope;
import static dev.ballast.armeria.connect.Wire.streamed;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.SplitHttpResponse;
import com.linecorp.armeria.common.stream.StreamMessage;
import dev.ballast.armeria.ConnectService;
import dev.ballast.armeria.connect.v1.Phrase;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Sends 64 MiB, far more than socket buffers and HTTP/2 windows hold, to a peer that is not reading. */
@Tag("slow")
class ConnectFlowControlTest {
    private static final int MESSAGES = 1024;
    private static final Phrase BIG =
            phrase("a".repeat(64 * 1024)).toBuilder().setTimes(MESSAGES).build();
    private static final byte[] ENVELOPE = envelope(0, BIG.toByteArray());

    @ParameterizedTest
    @ValueSource(strings = {"h1c", "h2c"})
    void aSlowClientHoldsTheHandlerBack(String scheme) {
        try (ParrotServer server = unlimited(scheme)) {
            SplitHttpResponse response = server.client
                    .execute(postHeaders("Flood", STREAM_PROTO), ENVELOPE)
                    .split();
            response.headers().join();

            assertThat(whenStalled(server.parrot.flooded)).isLessThan(MESSAGES / 2);

            List<Integer> chunks =
                    response.body().map(HttpData::length).collect().join();
            assertThat(chunks.stream().mapToInt(length -> length).sum())
                    .isEqualTo(MESSAGES * ENVELOPE.length + envelope("{}").length);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"h1c", "h2c"})
    void aSlowHandlerHoldsTheClientBack(String scheme) {
        try (ParrotServer server = unlimited(scheme)) {
            AtomicInteger sent = new AtomicInteger();
            HttpData[] envelopes = new HttpData[MESSAGES];
            Arrays.setAll(envelopes, i -> HttpData.wrap(ENVELOPE));
            StreamMessage<HttpData> body = StreamMessage.of(envelopes).peek(data -> sent.incrementAndGet());
            CompletableFuture<AggregatedHttpResponse> response = server.client
                    .execute(HttpRequest.of(postHeaders("Hoard", STREAM_PROTO), body))
                    .aggregate();

            assertThat(whenStalled(sent)).isLessThan(MESSAGES / 2);

            server.parrot.hoarder.join().request(MESSAGES + 1);
            assertThat(streamed(response.join()).messages())
                    .singleElement()
                    .asString()
                    .endsWith("1024");
        }
    }

    private static ParrotServer unlimited(String scheme) {
        return new ParrotServer(
                scheme,
                UnaryOperator.identity(),
                (builder, grpc) -> builder.maxRequestLength(0).service(ConnectService.of(grpc)));
    }

    private static int whenStalled(AtomicInteger progress) {
        AtomicInteger last = new AtomicInteger();
        await().atMost(OnEveryTransport.PATIENCE).during(Duration.ofMillis(300)).until(() -> {
            int now = progress.get();
            return last.getAndSet(now) == now && now > 0;
        });
        return last.get();
    }
}
