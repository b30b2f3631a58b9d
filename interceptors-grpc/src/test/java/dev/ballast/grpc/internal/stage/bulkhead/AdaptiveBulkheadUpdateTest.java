package dev.ballast.grpc.internal.stage.bulkhead;

import static dev.ballast.grpc.Interceptors.createReloadableInterceptors;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.ChainEvent;
import dev.ballast.core.Side;
import dev.ballast.grpc.ReloadableInterceptor;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.scenario.harness.VirtualService;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A backend answers nothing, so 20 calls are in flight, 10 wait, and the limit has fallen below the capacity of 20. */
class AdaptiveBulkheadUpdateTest {
    private final VirtualService service = new VirtualService();
    private final List<ChainEvent> events = new ArrayList<>();
    private final ReloadableInterceptor chain = service.time.use(
            () -> createReloadableInterceptors(bulkhead(b -> b.adaptive(true).capacity(20))));

    private Consumer<DefaultChainOptions.Builder> bulkhead(Consumer<BulkheadOptions.Builder> options) {
        return o -> o.onEvent(events::add).bulkhead(options);
    }

    @BeforeEach
    void stall() {
        service.workers = 0;
        service.deadline = null;
        service.start(Side.SERVER, () -> chain);
        service.burst(getReadMethod(), 30);
        service.pass(10);
    }

    @AfterEach
    void stop() {
        service.close();
    }

    @Test
    void theFirstChangeOfTheLimitIsFromTheCapacity() {
        assertThat(events)
                .filteredOn(ChainEvent.LimitChange.class::isInstance)
                .first()
                .hasFieldOrPropertyWithValue("from", 20);
    }

    @Test
    void aHigherMinCapacityRaisesTheLimit() {
        chain.update(bulkhead(b -> b.adaptive(true).capacity(100).minCapacity(25)));
        service.pass(0.1);

        assertThat(service.attempts).isEqualTo(25);
    }

    @Test
    void makingTheBulkheadFixedLiftsTheLimitAtOnce() {
        chain.update(bulkhead(b -> b.adaptive(false).capacity(100)));

        assertThat(service.attempts).isEqualTo(30);
    }
}
