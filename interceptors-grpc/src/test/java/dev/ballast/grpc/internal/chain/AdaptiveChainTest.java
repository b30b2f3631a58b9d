package dev.ballast.grpc.internal.chain;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.scenario.harness.VirtualService;
import dev.ballast.grpc.scenario.harness.Wire;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Which stages each side of the adaptive chain has, and what a client's breaker and retry do. */
class AdaptiveChainTest {
    private static final String OPEN = "Circuit breaker is open (most calls fail)";

    private final VirtualService service = new VirtualService();

    @BeforeEach
    void unlimited() {
        service.workers = 1000;
        service.deadline = null;
    }

    @AfterEach
    void stop() {
        service.close();
    }

    @Test
    void aServerRunsAFailingHandlerOnceForEachCallAndLocksNobodyOut() {
        service.start(Side.SERVER, Interceptors::createAdaptiveInterceptors).failing = 1;

        assertThat(service.offer(100, 1).failed()).hasSize(100);
        assertThat(service.attempts).isEqualTo(100);
    }

    @Test
    void aClientHasNoBulkhead() {
        MeterRegistry meters = new SimpleMeterRegistry();
        service.start(Side.CLIENT, () -> createAdaptiveInterceptors(o -> o.metrics(meters)));

        service.burst(getReadMethod(), 50);

        assertThat(service.mostAtOnce).isEqualTo(50);
        assertThat(meters.find("ballast.bulkhead.limit").gauges()).isEmpty();
    }

    @Test
    void aStageThatIsSwitchedOnRunsOnEitherSide() {
        service.start(Side.SERVER, () -> createAdaptiveInterceptors(o -> o.retry(true))).failing = 1;

        service.burst(getReadMethod(), 1);
        service.pass(5);

        assertThat(service.attempts).isEqualTo(2);
    }

    @Test
    void whatIsSaidOfAStageWinsInAnyOrder() {
        String first = createDefaultInterceptors(o -> o.adaptive(true).retry(r -> r.adaptive(false)))
                .toString();
        String last = createDefaultInterceptors(
                        o -> o.retry(r -> r.adaptive(false)).adaptive(true))
                .toString();

        assertThat(first)
                .isEqualTo(last)
                .contains(
                        "bulkhead(adaptive, minCapacity=1, queueSize=10000, perMethod=false, skipStreaming=true) on a server",
                        "circuitBreaker(adaptive, threshold=20, halfOpenAfter=1s",
                        "retry(maxRetries=3");
        assertThat(createDefaultInterceptors(o -> o.adaptive(true)))
                .hasToString(createAdaptiveInterceptors().toString());
    }

    @Test
    void aPatternCanLeaveTheAdaptiveChain() {
        service.start(
                Side.SERVER,
                () -> createAdaptiveInterceptors(
                        o -> o.forMethods(getUnaryMethod().getFullMethodName(), m -> m.adaptive(false))));

        assertThat(service.burst(getUnaryMethod(), 21).failed()).hasSize(1);
        assertThat(service.burst(getReadMethod(), 21).failed()).isEmpty();
    }

    @Test
    void theBoundsMustLeaveRoom() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createAdaptiveInterceptors(
                        o -> o.bulkhead(b -> b.minCapacity(6).capacity(5))))
                .withMessage("bulkhead.minCapacity must be between 1 and capacity (5), but was 6");
    }

    @Test
    void onlyIdempotentMethodsAreRetried() {
        service.start(Side.CLIENT, Interceptors::createAdaptiveInterceptors).failing = 1;

        assertThat(service.burst(getUnaryMethod(), 1).failed()).hasSize(1);
        assertThat(service.burst(getReadMethod(), 1).all).isEmpty();
    }

    @Test
    void retryHidesRareFailures() {
        service.start(Side.CLIENT, Interceptors::createAdaptiveInterceptors).offer(200, 1);
        service.failing = 0.05;

        VirtualService.Results results = service.offer(200, 5);
        service.pass(2);

        assertThat(results.ok()).hasSize(1000);
        assertThat(service.attempts).isGreaterThan(1230);
    }

    @Test
    void aQuietClientHasOneRetryUntilItsNextSuccess() {
        service.start(Side.CLIENT, Interceptors::createAdaptiveInterceptors).offer(100, 2);
        service.pass(60);
        service.failing = 1;
        service.attempts = 0;

        service.offer(1, 5);
        assertThat(service.attempts).isEqualTo(6);

        service.failing = 0;
        service.offer(1, 1);
        service.failing = 1;
        service.offer(1, 5);
        assertThat(service.attempts).isEqualTo(13);
    }

    @Test
    void aDeadBackendIsSparedAndHasItsCallsBackSoon() {
        service.start(Side.CLIENT, Interceptors::createAdaptiveInterceptors).failing = 1;
        service.offer(100, 1);
        service.attempts = 0;

        VirtualService.Results refused = service.offer(100, 3);
        assertThat(service.attempts).isBetween(5, 30);
        assertThat(refused.failed())
                .filteredOn(result -> OPEN.equals(result.status().getDescription()))
                .hasSizeGreaterThan(250)
                .allMatch(result -> "-1".equals(result.trailers().get(Wire.PUSHBACK)));

        service.failing = 0;
        service.offer(100, 0.5);
        assertThat(service.offer(100, 1).failed()).isEmpty();
    }

    @Test
    void aProbeThatHangsHoldsNothingUp() {
        service.start(Side.CLIENT, Interceptors::createAdaptiveInterceptors).failing = 1;
        service.offer(100, 1);
        service.failing = 0;
        service.work = Duration.ofSeconds(20);
        service.offer(100, 0.3);

        service.work = Duration.ofMillis(20);
        service.offer(100, 0.3);

        assertThat(service.offer(100, 1).failed()).isEmpty();
    }

    @Test
    void aBackendThatStillServesHalfIsNotCutOff() {
        service.start(Side.CLIENT, Interceptors::createAdaptiveInterceptors).failing = 0.5;

        assertThat(service.offer(200, 5).failed())
                .isNotEmpty()
                .noneMatch(result -> OPEN.equals(result.status().getDescription()));
    }

    @Test
    void theFewFailuresOfABatchOpenNothingByComingFirst() {
        service.start(Side.CLIENT, Interceptors::createAdaptiveInterceptors).failing = 0.05;

        assertThat(service.burst(getUnaryMethod(), 800).failed()).hasSizeGreaterThan(25);
        assertThat(service.attempts).isEqualTo(800);
    }

    @Test
    void callsThatFailTogetherOpenNothing() {
        service.start(
                Side.CLIENT, () -> createAdaptiveInterceptors(o -> o.timeout(t -> t.duration(Duration.ofMillis(10)))));
        VirtualService.Results lost = service.burst(getUnaryMethod(), 50);
        service.pass(0.011);
        service.work = Duration.ofMillis(1);

        assertThat(lost.failed()).hasSize(50);
        assertThat(service.offer(100, 0.1).ok()).hasSize(10);
    }

    @Test
    void aRegistryShowsTheBreakerAndCanForceIt() {
        CircuitBreakerRegistry registry = CircuitBreakerRegistry.ofDefaults();
        service.start(
                        Side.CLIENT,
                        () -> createAdaptiveInterceptors(o -> o.retry(false).circuitBreaker(b -> b.registry(registry))))
                .failing = 1;
        service.burst(getUnaryMethod(), 19);
        CircuitBreaker breaker = registry.getAllCircuitBreakers().iterator().next();
        assertThat(breaker.getState()).isEqualTo(CircuitBreaker.State.CLOSED);
        service.burst(getUnaryMethod(), 1);
        assertThat(breaker.getState()).isEqualTo(CircuitBreaker.State.OPEN);

        breaker.transitionToForcedOpenState();
        service.pass(5);

        assertThat(service.burst(getUnaryMethod(), 1).failed())
                .extracting(result -> result.status().getDescription())
                .containsExactly("Circuit breaker is open (forced)");
    }

    @Test
    void anOldCallThatFailsLateDoesNotKeepTheBreakerClosed() {
        service.start(
                Side.CLIENT,
                () -> createAdaptiveInterceptors(
                        o -> o.retry(false).timeout(t -> t.duration(Duration.ofMillis(3020)))));
        service.every(Duration.ZERO, 1, getReadMethod(), VirtualService.HANG);
        service.offer(200, 3);
        service.failing = 1;
        service.attempts = 0;

        service.offer(200, 1);

        assertThat(service.attempts).isBetween(20, 40);
    }
}
