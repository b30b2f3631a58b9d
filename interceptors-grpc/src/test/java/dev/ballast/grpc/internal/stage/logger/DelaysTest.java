package dev.ballast.grpc.internal.stage.logger;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createHedgeInterceptor;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.VirtualService;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerServiceDefinition;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The logger's line says why a call was slow. */
class DelaysTest {
    private final VirtualService service = new VirtualService();
    private final Logs logs = new Logs();

    @AfterEach
    void stop() {
        service.close();
        logs.close();
    }

    private static RpcInterceptor logged(boolean joined, int queueSize) {
        RpcInterceptor chain =
                createDefaultInterceptors(o -> o.bulkhead(b -> b.capacity(1).queueSize(queueSize))
                        .retry(r -> r.initialDelay(Duration.ofMillis(100)).jitter(0)));
        return joined ? chain(createLoggerInterceptor(), chain) : chain(createLoggerInterceptor(), new Foreign(chain));
    }

    private List<Logs.Line> lines() {
        return logs.lines().stream()
                .filter(line -> line.values().containsKey("durationMs"))
                .toList();
    }

    @ParameterizedTest
    @CsvSource({"SERVER, true", "SERVER, false", "CLIENT, true", "CLIENT, false"})
    void aCallThatQueuedAndWasRetriedTwiceShowsBothWaits(Side side, boolean joined) {
        service.start(side, () -> logged(joined, 1)).burst(ScenarioServiceGrpc.getReadMethod(), 2);
        service.failing = 1;
        service.pass(0.2);
        service.failing = 0;
        service.pass(1);

        assertThat(lines())
                .extracting(Logs.Line::message)
                .map(message -> message.substring(message.indexOf(' ') + 1))
                .containsExactly("OK in 20.0 ms", "OK in 340.0 ms (attempts=3 queuedMs=20.0 backoffMs=300.0)");
        assertThat(lines().get(0).values())
                .containsAllEntriesOf(Map.of("attempts", 1, "queuedMs", 0.0, "backoffMs", 0.0));
        assertThat(lines().get(1).values())
                .containsAllEntriesOf(Map.of("attempts", 3, "queuedMs", 20.0, "backoffMs", 300.0));
    }

    @Test
    void aHedgeCountsAsAnAttempt() {
        service.start(
                Side.CLIENT,
                () -> chain(createLoggerInterceptor(), createHedgeInterceptor(h -> h.delay(Duration.ofMillis(5)))));

        service.offer(1, 1);

        assertThat(lines())
                .singleElement()
                .satisfies(line -> assertThat(line.values()).containsEntry("attempts", 2));
    }

    @Test
    void aBackoffThatTheCallerCutsShortCountsUntilThen() {
        service.failing = 1;
        service.start(Side.CLIENT, () -> logged(true, 0)).pass(1);

        try (Context.CancellableContext caller = Context.current().withCancellation()) {
            caller.run(() -> service.burst(ScenarioServiceGrpc.getReadMethod(), 1));
            service.pass(0.04);
        }

        assertThat(lines())
                .singleElement()
                .satisfies(line ->
                        assertThat(line.values()).containsAllEntriesOf(Map.of("attempts", 1, "backoffMs", 40.0)));
    }

    @Test
    void aRefusedCallHadNoAttempt() {
        service.start(Side.SERVER, () -> logged(true, 0)).burst(ScenarioServiceGrpc.getReadMethod(), 2);

        assertThat(lines())
                .singleElement()
                .satisfies(line -> assertThat(line.values()).containsEntry("attempts", 0));
    }

    /** Keeps a chain from being joined with its neighbour. */
    private record Foreign(RpcInterceptor inner) implements RpcInterceptor {
        @Override
        public <Q, R> ServerCall.Listener<Q> interceptCall(
                ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
            return inner.interceptCall(call, headers, next);
        }

        @Override
        public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
            return inner.interceptCall(method, options, next);
        }

        @Override
        public ServerServiceDefinition wrap(ServerServiceDefinition service) {
            return inner.wrap(service);
        }

        @Override
        public List<String> stages(String fullMethodName) {
            return inner.stages(fullMethodName);
        }
    }
}
