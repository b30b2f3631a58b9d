package dev.ballast.grpc.internal.stage.breaker;

import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.INTERNAL;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A half-open breaker whose probe is a server stream. */
class StreamProbeTest extends Scenarios {
    private CircuitBreaker breaker;
    private SentCall probe;
    private Run stream;

    StreamProbeTest() {
        super(GrpcJavaTransport.inProcess());
    }

    @BeforeEach
    void openAndProbe() {
        CircuitBreakerRegistry registry = CircuitBreakerRegistry.ofDefaults();
        service.script(failing(INTERNAL), holding());
        Caller caller = rig.startVirtual(
                Side.CLIENT,
                () -> createCircuitBreakerInterceptor(
                        c -> c.threshold(1).skipStreaming(false).registry(registry)));
        caller.call(Kind.SERVER_STREAM).expect(INTERNAL);
        breaker = registry.getAllCircuitBreakers().iterator().next();
        rig.time().advance(ofSeconds(31));
        probe = caller.call(Kind.SERVER_STREAM);
        stream = service.run(1);
    }

    @Test
    void aFailureBeforeTheFirstMessageOpensItAgain() {
        stream.fail(INTERNAL);

        probe.expect(INTERNAL);
        assertThat(breaker.getState()).isEqualTo(CircuitBreaker.State.OPEN);
    }

    @Test
    void theRegistrySeesTheTimeToTheFirstMessageAsTheLatency() {
        List<Duration> latencies = new CopyOnWriteArrayList<>();
        breaker.getEventPublisher().onSuccess(event -> latencies.add(event.getElapsedDuration()));

        rig.time().advance(ofMillis(70));
        stream.send("first");

        probe.awaitMessages(1);
        assertThat(latencies).containsExactly(ofMillis(70));
    }
}
