package dev.ballast.grpc.internal.telemetry;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.HandlerRegistry;
import io.grpc.MethodDescriptor;
import io.grpc.ServerMethodDefinition;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.inprocess.InternalInProcessChannelBuilder;
import io.grpc.inprocess.InternalInProcessServerBuilder;
import io.grpc.stub.ServerCalls;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;

/** Tag values where a catch-all registry lets callers invent method names. */
class MetricTagsTest extends Scenarios {
    private static final GrpcJavaTransport CATCH_ALL = GrpcJavaTransport.inProcess()
            .withChannel(channel -> {
                // Census, which the interop cases bring along, would refuse odd names before they are sent.
                InternalInProcessChannelBuilder.setStatsEnabled((InProcessChannelBuilder) channel, false);
                return channel;
            })
            .withServer(server -> {
                InternalInProcessServerBuilder.setStatsEnabled((InProcessServerBuilder) server, false);
                return server;
            })
            .withServer(server -> server.fallbackHandlerRegistry(new HandlerRegistry() {
                @Override
                public ServerMethodDefinition<?, ?> lookupMethod(String name, String authority) {
                    return ServerMethodDefinition.create(
                            named(name), ServerCalls.asyncUnaryCall((request, responses) -> {
                                responses.onNext(Wire.response("caught"));
                                responses.onCompleted();
                            }));
                }
            }));

    private final Prometheus prometheus = new Prometheus();

    MetricTagsTest() {
        super(CATCH_ALL);
    }

    @AfterEach
    void stopPrometheus() {
        prometheus.close();
    }

    /** It keeps the schema of a real method, as a proxy's descriptors may. */
    private static MethodDescriptor<Request, Response> named(String name) {
        return Kind.UNARY.method().toBuilder().setFullMethodName(name).build();
    }

    private Caller start(Side side) {
        return rig.start(
                side,
                chain(
                        createRateLimitInterceptor(r -> r.limit(10_000).metrics(prometheus.registry)),
                        createDefaultInterceptors(
                                o -> o.metrics(prometheus.registry).bulkhead(b -> b.perMethod(true)))));
    }

    private static void invent(Caller caller, int from, int to) {
        for (int i = from; i < to; i++) {
            caller.call(named("made.Up/Method" + i)).expectOk("caught");
        }
    }

    private double calls(String method) {
        return prometheus.value("ballast_calls_seconds_count", Map.of("method", method));
    }

    @EveryCombination
    void inventedNamesStopAddingSeriesAndCrowdOutNoRealMethod(Side side) {
        Caller caller = start(side);
        invent(caller, 0, 260);
        int series = prometheus.scrape().size();

        invent(caller, 260, 360);

        assertThat(prometheus.scrape()).hasSize(series);
        assertThat(calls("other")).isEqualTo(360 - 256);
        caller.call().expectOk("hi");
        assertThat(calls(Kind.UNARY.method().getFullMethodName())).isEqualTo(1);
    }

    @EveryCombination
    void aNameThatIsNotPlainNeverReachesATag(Side side) {
        Caller caller = start(side);
        List<String> names = List.of(
                "evil.S/x\"} 1\nforged_total{a=\"b",
                "evil.S/<script>alert(1)</script>",
                "evil.S/back\\slash",
                "evil.S/\u202egnp",
                "evil.S/" + "x".repeat(5000),
                "evil");

        names.forEach(name -> caller.call(named(name)).expectOk("caught"));

        assertThat(calls("other")).isEqualTo(names.size());
        assertThat(prometheus.scrape()).allSatisfy(sample -> {
            assertThat(sample.name()).startsWith("ballast_");
            assertThat(sample.labels().values()).noneMatch(value -> value.contains("evil"));
        });
    }
}
