package dev.ballast.grpc.internal.stage.ratelimit;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createClientMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.options.RateLimitOptions;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.ClientInterceptor;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.protobuf.services.HealthStatusManager;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A rate limit must not make an orchestrator restart the server. */
class HealthChecksTest {
    private static final Consumer<RateLimitOptions.Builder> ONE_AN_HOUR =
            r -> r.limit(1).period(Duration.ofHours(1));

    private enum Way {
        FACTORY,
        BUILDER,
        FILTER_FOR_ALL_METHODS
    }

    private Server server;
    private ManagedChannel channel;

    @AfterEach
    void stop() {
        if (server != null) {
            channel.shutdownNow();
            server.shutdownNow();
        }
    }

    static Stream<Arguments> ways() {
        return Stream.of(Side.values()).flatMap(side -> Stream.of(Way.values()).map(way -> Arguments.of(side, way)));
    }

    private void start(Side side, Way way, Consumer<RateLimitOptions.Builder> options) throws IOException {
        RpcInterceptor limit = way == Way.BUILDER
                ? createDefaultInterceptors(o -> o.retry(false).rateLimit(options))
                : createRateLimitInterceptor(options);
        if (way == Way.FILTER_FOR_ALL_METHODS) {
            start(side, Map.of("*", List.of(limit)));
        } else {
            start(side, limit, limit);
        }
    }

    private void start(Side side, Map<String, List<RpcInterceptor>> filter) throws IOException {
        start(side, createMethodFilterInterceptor(filter), createClientMethodFilterInterceptor(filter));
    }

    private void start(Side side, ServerInterceptor onServer, ClientInterceptor onClient) throws IOException {
        String name = InProcessServerBuilder.generateName();
        InProcessServerBuilder serverBuilder = InProcessServerBuilder.forName(name)
                .addService(new HealthStatusManager().getHealthService())
                .addService(new ScenarioServiceGrpc.ScenarioServiceImplBase() {
                    @Override
                    public void unary(Request request, StreamObserver<Response> responses) {
                        responses.onNext(Response.getDefaultInstance());
                        responses.onCompleted();
                    }
                });
        InProcessChannelBuilder channelBuilder = InProcessChannelBuilder.forName(name);
        server = (side == Side.SERVER ? serverBuilder.intercept(onServer) : serverBuilder)
                .build()
                .start();
        channel = (side == Side.CLIENT ? channelBuilder.intercept(onClient) : channelBuilder).build();
    }

    private static Status.Code code(Supplier<?> call) {
        try {
            var unused = call.get();
            return OK;
        } catch (StatusRuntimeException refusal) {
            return refusal.getStatus().getCode();
        }
    }

    private Status.Code work() {
        return code(() -> ScenarioServiceGrpc.newBlockingStub(channel).unary(Request.getDefaultInstance()));
    }

    private Status.Code check() {
        return code(() -> HealthGrpc.newBlockingStub(channel).check(HealthCheckRequest.getDefaultInstance()));
    }

    private Status.Code watch() {
        return code(() -> HealthGrpc.newBlockingStub(channel)
                .watch(HealthCheckRequest.getDefaultInstance())
                .next());
    }

    @ParameterizedTest
    @MethodSource("ways")
    void theyTakeNoPermitAndPassALimitThatIsUsedUp(Side side, Way way) throws IOException {
        start(side, way, ONE_AN_HOUR);

        assertThat(List.of(check(), watch(), work(), work(), check(), watch()))
                .containsExactly(OK, OK, OK, RESOURCE_EXHAUSTED, OK, OK);
    }

    @ParameterizedTest
    @MethodSource("ways")
    void theyPassWhileOtherCallsAreRefusedForLackOfTheStore(Side side, Way way) throws IOException {
        start(
                side,
                way,
                r -> r.limit(100)
                        .refuseWithoutStore(true)
                        .store((key, limit, period, wanted) ->
                                CompletableFuture.failedFuture(new IOException("gone"))));

        assertThat(List.of(work(), check(), watch())).containsExactly(UNAVAILABLE, OK, OK);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "grpc.health.v1.Health/List",
                "grpc.health.v2.Health/Check",
                "grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
            })
    void everyVersionIsSparedAndSoIsReflection(String method) {
        RpcInterceptor limit = createRateLimitInterceptor(ONE_AN_HOUR);

        assertThat(limit.stages(method)).isEmpty();
        assertThat(limit.stages("grpc.healthcare.v1.Records/Get")).containsExactly("rateLimit");
    }

    @ParameterizedTest
    @EnumSource
    void aFilterThatNamesOneLimitsIt(Side side) throws IOException {
        RpcInterceptor limit = chain(createRateLimitInterceptor(ONE_AN_HOUR), createDefaultInterceptors());
        start(side, Map.of("grpc.health.v1.Health/Check", List.of(limit)));

        assertThat(List.of(check(), check(), watch())).containsExactly(OK, RESOURCE_EXHAUSTED, OK);
    }

    @ParameterizedTest
    @EnumSource
    void aLimitUnderSeveralPatternsKeepsOneCountAndCountsACallOnce(Side side) throws IOException {
        List<RpcInterceptor> limit = List.of(createRateLimitInterceptor(ONE_AN_HOUR.andThen(r -> r.limit(3))));
        start(side, Map.of("*", limit, "grpc.health.v1.Health/*", limit, "grpc.health.v1.Health/Check", limit));

        assertThat(List.of(check(), work(), watch(), check())).containsExactly(OK, OK, OK, RESOURCE_EXHAUSTED);
    }
}
