package dev.ballast.grpc.internal.stage.breaker;

import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.VirtualService;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreaker.State;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** An adaptive breaker in a user's Resilience4j registry. The method's successes take a second. */
class AdaptiveBreakerRegistryTest {
    private final VirtualService service = new VirtualService();
    private final CircuitBreakerRegistry registry = CircuitBreakerRegistry.ofDefaults();
    private boolean consumerThrows;

    @BeforeEach
    void start() {
        // Added before Ballast's own consumer, which gets no event if this one throws.
        registry.getEventPublisher()
                .onEntryAdded(added -> added.getAddedEntry().getEventPublisher().onStateTransition(event -> {
                    if (consumerThrows) {
                        throw new IllegalStateException("a user's consumer");
                    }
                }));
        service.work = ofSeconds(1);
        service.start(
                Side.CLIENT,
                () -> createCircuitBreakerInterceptor(
                        c -> c.adaptive(true).threshold(1).registry(registry)));
        call(1);
        service.pass(1);
    }

    @AfterEach
    void stop() {
        service.close();
    }

    private CircuitBreaker breaker() {
        return registry.getAllCircuitBreakers().iterator().next();
    }

    private VirtualService.Results call(int times) {
        return service.burst(getReadMethod(), times);
    }

    private void open() {
        service.failing = 1;
        call(1);
        service.failing = 0;
    }

    private void startProbe() {
        service.pass(0.2);
        call(1);
        assertThat(breaker().getState()).isEqualTo(State.HALF_OPEN);
    }

    @Test
    void itsMetricsCountTheRefusalsWhileItIsOpenAndWhileItProbes() {
        open();
        call(3);
        assertThat(breaker().getMetrics().getNumberOfNotPermittedCalls()).isEqualTo(3);

        startProbe();
        call(2);
        assertThat(breaker().getMetrics().getNumberOfNotPermittedCalls()).isEqualTo(2);
    }

    @Test
    void aRefusalLeavesTheHalfOpenPermitToOtherUsersOfTheBreaker() {
        open();
        startProbe();

        assertThat(call(1).failed()).hasSize(1);
        assertThat(breaker().tryAcquirePermission()).isTrue();
    }

    @Test
    void aUsersOwnTransitionIsLoggedWithoutWaitingForACall() {
        try (Logs logs = new Logs()) {
            breaker().transitionToForcedOpenState();

            assertThat(logs.text()).contains("went from CLOSED to FORCED_OPEN");
        }
    }

    @Test
    void itCanBeForcedOpenThoughAUsersConsumerThrows() {
        consumerThrows = true;
        breaker().transitionToForcedOpenState();

        assertThat(call(1).failed())
                .singleElement()
                .satisfies(
                        result -> assertThat(result.status().getDescription()).endsWith("(forced)"));
    }

    @Test
    void theCallThatClosesItIsAdmittedThoughAUsersConsumerThrows() {
        consumerThrows = true;
        open();
        startProbe();
        service.pass(0.5);

        assertThat(call(1).failed()).isEmpty();
        assertThat(breaker().getState()).isEqualTo(State.CLOSED);
    }
}
