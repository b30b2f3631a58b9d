package dev.ballast.armeria.internal.connect;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.primitives.Bytes;
import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.RequestHeaders;
import io.grpc.StatusRuntimeException;
import io.netty.util.concurrent.ImmediateEventExecutor;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletionException;

/** What must hold for any bytes, as a stream's body and as a query. {@code .ci/fuzz} searches for bytes that break it. */
public final class ConnectFuzzer {
    static final int LIMIT = 1000;

    private ConnectFuzzer() {}

    public static void fuzzerTestOneInput(byte[] bytes) {
        checkBody(bytes, new Random(bytes.length));
        checkQuery(new String(bytes, ISO_8859_1));
    }

    /** It gives whole frames within the limit, or a status that names the cause. */
    static void checkBody(byte[] wire, Random cuts) {
        try {
            ByteBuffer frames = ByteBuffer.wrap(decode(wire, cuts, LIMIT));
            while (frames.hasRemaining()) {
                assertThat(frames.get()).isZero();
                int length = frames.getInt();
                assertThat(length).isBetween(0, Math.min(LIMIT, frames.remaining()));
                frames.position(frames.position() + length);
            }
        } catch (CompletionException refused) {
            assertThat(refused.getCause())
                    .isInstanceOf(StatusRuntimeException.class)
                    .hasMessageMatching("(INVALID_ARGUMENT|RESOURCE_EXHAUSTED): .+");
        }
    }

    static void checkQuery(String query) {
        try {
            GetQuery parsed = GetQuery.parse("/a.B/C?" + query);
            assertThat(parsed.encoding()).hasSizeLessThan(query.length());
            assertThat(parsed.compression().inflate(parsed.content(), LIMIT))
                    .hasSizeLessThanOrEqualTo(Math.max(LIMIT, query.length()));
        } catch (StatusRuntimeException refused) {
            assertThat(refused).hasMessageMatching("(?s)(INVALID_ARGUMENT|RESOURCE_EXHAUSTED|UNIMPLEMENTED): .+");
        }
    }

    static byte[] decode(byte[] wire, Random cuts, long maxRequestLength) {
        List<HttpData> chunks = new ArrayList<>();
        int longest = 1 << cuts.nextInt(11);
        for (int at = 0; at < wire.length; ) {
            int length = Math.min(1 + cuts.nextInt(longest), wire.length - at);
            chunks.add(HttpData.copyOf(wire, at, length));
            at += length;
        }
        List<HttpData> frames = HttpRequest.of(RequestHeaders.of(HttpMethod.POST, "/"), chunks.toArray(HttpData[]::new))
                .decode(new StreamRequestDecoder(Compression.GZIP, maxRequestLength, false))
                .collect(ImmediateEventExecutor.INSTANCE)
                .join();
        return Bytes.concat(frames.stream().map(HttpData::array).toArray(byte[][]::new));
    }
}
