package dev.ballast.grpc.internal.chain;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createReloadableInterceptors;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.core.Side;
import dev.ballast.grpc.ReloadableInterceptor;
import dev.ballast.grpc.scenario.harness.VirtualService;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What an update changes, and what it keeps. */
class ReloadTest {
    private final VirtualService service = new VirtualService();
    private final MeterRegistry meters = new SimpleMeterRegistry();
    private ReloadableInterceptor live;

    @AfterEach
    void stop() {
        service.close();
    }

    private void start(Side side, String... settings) {
        // Joined with a neighbour, which must not cut it off from its updates.
        service.start(side, () -> {
            live = createReloadableInterceptors(o -> o.settings(map(settings)).metrics(meters));
            return chain(createLoggerInterceptor(), live);
        });
    }

    private void update(String... settings) {
        live.update(o -> o.settings(map(settings)).metrics(meters));
    }

    static Map<String, String> map(String... settings) {
        return Stream.of(settings)
                .map(line -> line.split("=", 2))
                .collect(Collectors.toMap(pair -> pair[0], pair -> pair[1]));
    }

    private VirtualService.Results burst(int calls) {
        return service.burst(ScenarioServiceGrpc.getReadMethod(), calls);
    }

    private int gauge(String name) {
        return (int) meters.get("ballast.bulkhead." + name).gauge().value();
    }

    @ParameterizedTest
    @EnumSource(Side.class)
    void callsInFlightCountAgainstALowerCapacity(Side side) {
        start(side, "bulkhead.capacity=2");
        VirtualService.Results before = burst(2);

        update("bulkhead.capacity=1");
        VirtualService.Results after = burst(2);

        assertThat(List.of(gauge("limit"), gauge("active"), gauge("queued"))).containsExactly(1, 2, 2);
        service.pass(0.03);
        assertThat(List.of(gauge("active"), gauge("queued"))).containsExactly(1, 1);
        service.pass(1);
        assertThat(before.ok()).hasSize(2);
        assertThat(after.ok()).hasSize(2);
        assertThat(service.mostAtOnce).isEqualTo(2);
    }

    @ParameterizedTest
    @EnumSource(Side.class)
    void aHigherCapacityStartsTheWaitersAtOnce(Side side) {
        start(side, "bulkhead.capacity=1");
        burst(4);

        update("bulkhead.capacity=3");

        assertThat(service.attempts).isEqualTo(3);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "bulkhead.enabled=false",
                "methods[ballast.scenario.v1.ScenarioService/Read].bulkhead.enabled=false"
            })
    void switchingTheBulkheadOffStartsItsWaiters(String off) {
        start(Side.SERVER, "bulkhead.capacity=1");
        service.every(Duration.ZERO, 1, ScenarioServiceGrpc.getUnaryMethod(), VirtualService.HANG);
        service.pass(0.001);
        VirtualService.Results waiting = burst(3);

        update("bulkhead.capacity=1", off);
        service.pass(0.021);
        assertThat(waiting.ok()).hasSize(3);

        update("bulkhead.capacity=1");
        burst(1);
        assertThat(List.of(gauge("active"), gauge("queued"))).containsExactly(1, 1);
    }

    @Test
    void waitersKeepTheirPlacesInAShorterQueue() {
        start(Side.SERVER, "bulkhead.capacity=1");
        VirtualService.Results waiting = burst(6);

        update("bulkhead.capacity=1", "bulkhead.queue-size=1");

        assertThat(burst(1).failed()).hasSize(1);
        service.pass(1);
        assertThat(waiting.ok()).hasSize(6);
    }

    @Test
    void permitsOutliveAChangeFromAdaptiveToFixed() {
        start(Side.SERVER, "adaptive=true");
        burst(5);

        update("bulkhead.capacity=2");
        burst(1);

        assertThat(List.of(gauge("limit"), gauge("active"), gauge("queued"))).containsExactly(2, 5, 1);
    }

    @Test
    void aLearnedLimitStays() {
        start(Side.SERVER, "adaptive=true");
        service.offer(600, 10);
        int learned = gauge("limit");

        update("adaptive=true", "timeout.duration=5s");

        assertThat(gauge("limit")).isEqualTo(learned).isLessThan(20);
        assertThat(service.offer(600, 1).ok())
                .hasSizeGreaterThan(160)
                .allMatch(result -> result.latency().toMillis() < 150);
    }

    @ParameterizedTest
    @EnumSource(Side.class)
    void anOpenBreakerStaysOpenAndTakesTheNewWait(Side side) {
        start(side, "retry.enabled=false");
        service.failing = 1;
        burst(5);
        service.failing = 0;

        update("retry.enabled=false", "circuit-breaker.threshold=50", "circuit-breaker.half-open-after=2s");

        assertThat(service.offer(10, 1.9).ok()).isEmpty();
        service.pass(0.2);
        assertThat(service.offer(10, 1).ok()).hasSize(10);
    }

    @Test
    void aBreakerThatStopsBeingAdaptiveWhileAProbeIsOutProbesAgain() {
        start(Side.CLIENT, "adaptive=true", "retry.enabled=false");
        service.failing = 1;
        burst(20);
        service.pass(0.2);
        service.once(ScenarioServiceGrpc.getReadMethod(), VirtualService.HANG);
        service.failing = 0;

        update("retry.enabled=false");

        assertThat(service.offer(10, 1).ok()).hasSize(10);
    }

    @Test
    void failuresSoFarCountTowardsANewThreshold() {
        start(Side.SERVER, "retry.enabled=false");
        service.failing = 1;
        burst(2);

        update("retry.enabled=false", "circuit-breaker.threshold=3");
        burst(5);

        assertThat(service.attempts).isEqualTo(3);
    }

    @Test
    void aSpentRetryBudgetStaysSpent() {
        start(Side.CLIENT, "circuit-breaker.enabled=false", "retry.budget-tokens=10");
        service.failing = 1;
        service.offer(10, 5);
        service.pass(5);
        service.attempts = 0;

        update("circuit-breaker.enabled=false", "retry.budget-tokens=10", "retry.max-retries=5");
        service.offer(10, 1);
        service.pass(5);

        assertThat(service.attempts).isEqualTo(10);
    }

    @Test
    void anUpdateStartsFromTheDefaultsAndLeavesRunningCallsTheirTimeout() {
        service.work = Duration.ofMillis(500);
        start(Side.SERVER, "timeout.duration=100ms");
        VirtualService.Results before = burst(1);

        update();
        VirtualService.Results after = burst(1);
        service.pass(1);

        assertThat(before.failed())
                .singleElement()
                .matches(result -> result.status().getDescription().equals("Request timeout after 100ms"));
        assertThat(after.ok()).hasSize(1);
    }

    @Test
    void aBadUpdateChangesNothing() {
        start(Side.SERVER, "bulkhead.capacity=2");
        burst(1);
        String before = live.toString();

        assertThatIllegalArgumentException().isThrownBy(() -> update("bulkhead.capacity=5", "timeout.duration=5"));

        assertThat(live).hasToString(before);
        assertThat(gauge("limit")).isEqualTo(2);
    }

    @Test
    void aWrappedServiceCannotLoseItsJson() {
        live = createReloadableInterceptors(o -> {});
        live.wrap(service);

        assertThatIllegalArgumentException()
                .isThrownBy(() -> update("serializer.enabled=false"))
                .withMessageContaining("serializer.enabled must stay true");
    }

    @Test
    void whatAnUpdateDropsLeavesTheGaugesAndComesBackWithTheNext() {
        start(Side.SERVER, "bulkhead.per-method=true", "retry.enabled=false");
        service.failing = 1;
        burst(5);

        update(
                "bulkhead.per-method=true",
                "circuit-breaker.enabled=false",
                "methods[" + ScenarioServiceGrpc.SERVICE_NAME + "/*].bulkhead.capacity=2");
        assertThat(gauge("limit")).isEqualTo(2);
        assertThat(meters.find("ballast.breaker.state").gauges()).allMatch(gauge -> gauge.value() == 0);

        update();
        assertThat(meters.get("ballast.breaker.state")
                        .tag("state", "open")
                        .gauge()
                        .value())
                .isEqualTo(1);
    }

    @Test
    void aPatternsRetryCreditIsItsOwn() {
        service.workers = 100;
        start(
                Side.CLIENT,
                "adaptive=true",
                "circuit-breaker.enabled=false",
                "retry.max-retries=1",
                "retry.idempotent-only=false",
                "methods[" + ScenarioServiceGrpc.getUnaryMethod().getFullMethodName() + "].retry.budget-tokens=1");
        service.offer(300, 1);
        service.burst(ScenarioServiceGrpc.getUnaryMethod(), 1);
        service.pass(0.1);
        service.failing = 1;
        service.attempts = 0;

        burst(20);
        service.pass(1);

        assertThat(service.attempts).isEqualTo(40);
    }
}
