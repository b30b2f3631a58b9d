package dev.ballast.grpc.internal.stage.ratelimit;

import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.grpc.options.RateLimitOptions;
import java.time.Duration;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

class RateLimitOptionsTest {
    private static void refused(Consumer<RateLimitOptions.Builder> options, String message) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createRateLimitInterceptor(options))
                .withMessage(message);
    }

    @Test
    void aBadOptionFailsWithItsNameRangeAndValue() {
        refused(r -> {}, "rateLimit.limit must be between 1 and 100000000, but was not set");
        refused(r -> r.limit(0), "rateLimit.limit must be between 1 and 100000000, but was 0");
        refused(r -> r.period(Duration.ZERO), "rateLimit.period must be between 1ms and 3650 days, but was PT0S");
        refused(r -> r.maxKeys(-1), "rateLimit.maxKeys must be between 1 and 100000000, but was -1");
        refused(r -> r.key(null), "rateLimit.key must be non-null, but was null");
    }
}
