package dev.ballast.grpc.races;

import static dev.ballast.grpc.Interceptors.createReloadableInterceptors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.ReloadableInterceptor;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Context;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Updates on one thread against calls on others. */
class UpdateRaceTest {
    private final Gauges gauges = new Gauges();

    /** Options that show their number in the first stage and in one of the last. */
    private Consumer<DefaultChainOptions.Builder> version(int number) {
        return o -> o.metrics(gauges.registry())
                .timeout(t -> t.duration(Duration.ofHours(number).plusMinutes(30)))
                .bulkhead(b -> b.capacity(number).queueSize(100).adaptive(number == 2))
                .circuitBreaker(false)
                .retry(false)
                .fallback(f -> f.handler((call, status) -> Wire.response(status.getDescription() + " of " + number)));
    }

    @ParameterizedTest
    @EnumSource(Side.class)
    void noCallSeesHalfAnUpdateAndNoPermitIsLost(Side side) {
        ReloadableInterceptor live = createReloadableInterceptors(version(1));
        Set<String> answers = ConcurrentHashMap.newKeySet();
        AtomicInteger calls = new AtomicInteger();
        try (Rig rig = new Rig(GrpcJavaTransport.inProcess())) {
            Caller caller = rig.start(side, live, List.of(new HoursLeft().bindService()));
            CompletableFuture<?> callers = CompletableFuture.allOf(Stream.generate(() -> CompletableFuture.runAsync(
                            () -> {
                                while (calls.incrementAndGet() < 300 || answers.size() < 3) {
                                    answers.add(ScenarioServiceGrpc.newBlockingStub(caller.channel())
                                            .unary(Wire.request("hi"))
                                            .getText());
                                }
                            },
                            rig.pool()))
                    .limit(4)
                    .toArray(CompletableFuture<?>[]::new));

            for (int i = 0; !callers.isDone(); i++) {
                live.update(version(1 + i % 3));
            }
            callers.join();

            assertThat(answers).containsExactlyInAnyOrder("1 of 1", "2 of 2", "3 of 3");
            Eventually.until("all permits are back", () -> gauges.permitsOut() == 0 && gauges.waiters() == 0);
        }
    }

    private static final class HoursLeft extends ScenarioServiceGrpc.ScenarioServiceImplBase {
        @Override
        public void unary(Request request, StreamObserver<Response> responses) {
            long hours = Context.current().getDeadline().timeRemaining(TimeUnit.HOURS);
            responses.onError(
                    Status.UNAVAILABLE.withDescription(Long.toString(hours)).asException());
        }
    }
}
