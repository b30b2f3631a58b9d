package dev.ballast.grpc.internal.stage.ratelimit;

import static dev.ballast.grpc.Interceptors.createReloadableInterceptors;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.Side;
import dev.ballast.grpc.ReloadableInterceptor;
import dev.ballast.grpc.options.RateLimitOptions;
import dev.ballast.grpc.scenario.harness.VirtualService;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Updates of a shared limit of 100, whose store has refused a call in this period. */
class StoreUpdateTest {
    private final VirtualService service = new VirtualService();
    private final SimpleMeterRegistry meters = new SimpleMeterRegistry();
    private final List<Integer> limitsAskedFor = new ArrayList<>();
    private final RateLimitStore store = (key, limit, period, wanted) -> {
        limitsAskedFor.add(limit);
        return CompletableFuture.completedFuture(new RateLimitStore.Lease(0, period));
    };
    private ReloadableInterceptor live;

    @BeforeEach
    void start() {
        service.start(Side.SERVER, () -> {
            live = createReloadableInterceptors(
                    o -> o.metrics(meters).rateLimit(r -> r.limit(100).store(store)));
            return live;
        });
        service.once(getReadMethod(), "");
    }

    @AfterEach
    void stop() {
        service.close();
    }

    private void updateAndCall(Consumer<RateLimitOptions.Builder> options) {
        live.update(o -> o.metrics(meters).rateLimit(options));
        service.once(getReadMethod(), "");
    }

    @Test
    void theRefusalIsRememberedUntilTheLimitChanges() {
        updateAndCall(r -> r.limit(100).store(store));
        assertThat(limitsAskedFor).containsExactly(100);

        updateAndCall(r -> r.limit(200).store(store));
        assertThat(limitsAskedFor).containsExactly(100, 200);
    }

    @Test
    void anOutageLeavesTheGaugeWhenAnUpdateDropsTheStore() {
        RateLimitStore broken = (key, limit, period, wanted) -> CompletableFuture.failedFuture(new IOException());
        updateAndCall(r -> r.limit(100).store(broken));
        Gauge down = meters.get("ballast.ratelimit.store.down").gauge();
        assertThat(down.value()).isOne();

        updateAndCall(r -> r.limit(100));
        assertThat(down.value()).isZero();
    }
}
