package dev.ballast.core.internal.stage.ratelimit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.RateLimitStore;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class ScopedStoreTest {
    /** Releases share their counts by this key. The digest was computed from docs/rate-limit.md, outside Java. */
    @Test
    void aScopedKeyHasTheDocumentedFormat() {
        List<String> keys = new ArrayList<>();
        RateLimitStore store = (key, limit, period, wanted) -> {
            keys.add(key);
            return new CompletableFuture<>();
        };

        new ScopedStore(store, "shop.Shop/Get").lease("server", 1, Duration.ofSeconds(1), 1);

        assertThat(keys).containsExactly("server:a6533f0bd1a53143e231602da46b29f2b6ad60762be9a506a45ed458b591b871");
    }
}
