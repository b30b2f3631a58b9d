package dev.ballast.grpc.internal.stage.breaker;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.races.Direct;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A client that calls more hosts than the chain keeps state for. */
@Tag("slow")
class ManyHostsTest extends Scenarios {
    private final CircuitBreakerRegistry breakers = CircuitBreakerRegistry.ofDefaults();
    private final SimpleMeterRegistry meters = new SimpleMeterRegistry();
    private Caller caller;

    ManyHostsTest() {
        super(Direct.TRANSPORT);
    }

    @BeforeEach
    void connect() {
        caller = rig.startVirtual(
                Side.CLIENT,
                () -> createDefaultInterceptors(o ->
                        o.metrics(meters).circuitBreaker(c -> c.threshold(1).registry(breakers))));
    }

    private SentCall call(String host, Handler handler) {
        service.script(handler);
        return caller.withOptions(options -> options.withAuthority(host)).call();
    }

    private void callHealthyHosts(String prefix) {
        IntStream.range(0, 600).forEach(i -> call(prefix + i, echo()).expectOk("hi"));
    }

    @Test
    void aDeadHostKeepsItsOwnBreakerAndClosesNoOthers() {
        callHealthyHosts("before");
        call("dead", failing(INTERNAL)).expect(INTERNAL);

        callHealthyHosts("after");

        call("dead", echo()).expectMentioning(UNAVAILABLE, "Circuit breaker is open");
        assertThat(breakers.getAllCircuitBreakers()).hasSize(256);
        assertThat(meters.get("ballast.breaker.state").tag("state", "closed").gauges())
                .hasSize(257);
        assertThat(meters.get("ballast.breaker.state").tag("state", "closed").gauges().stream()
                        .mapToDouble(Gauge::value)
                        .sum())
                .isEqualTo(255);
    }

    @Test
    void aFailureCountsThoughItsHostWasEvictedWhileTheCallHung() {
        SentCall hanging = call("slow", holding());
        callHealthyHosts("other");

        service.run(0).fail(INTERNAL);

        hanging.expect(INTERNAL);
        call("slow", echo()).expectMentioning(UNAVAILABLE, "Circuit breaker is open");
    }

    @Test
    void aBreakerThatTheUserForcedOpenStays() {
        call("barred", echo()).expectOk("hi");
        breakers.getAllCircuitBreakers().forEach(CircuitBreaker::transitionToForcedOpenState);

        callHealthyHosts("other");

        call("barred", echo()).expectMentioning(UNAVAILABLE, "forced");
    }
}
