package dev.ballast.grpc.limits;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.races.Direct;
import dev.ballast.grpc.races.Gauges;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.HandlerRegistry;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCallHandler;
import io.grpc.ServerMethodDefinition;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.ServerCalls;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Callers of a catch-all registry choose the method names. */
@Tag("slow")
class InventedMethodsTest {
    private static final MethodDescriptor<Request, Response> DECLARED = ScenarioServiceGrpc.getUnaryMethod();

    private final ServerCallHandler<Request, Response> handler = ServerCalls.asyncUnaryCall((request, responses) -> {
        if (request.getText().equals("fail")) {
            responses.onError(Status.DATA_LOSS.asException());
        } else {
            responses.onNext(Response.getDefaultInstance());
            responses.onCompleted();
        }
    });

    private final GrpcJavaTransport catchAll =
            Direct.TRANSPORT.withServer(server -> server.fallbackHandlerRegistry(new HandlerRegistry() {
                @Override
                public ServerMethodDefinition<?, ?> lookupMethod(String name, String authority) {
                    return ServerMethodDefinition.create(
                            name.equals(DECLARED.getFullMethodName()) ? DECLARED : named(name), handler);
                }
            }));

    @Test
    @Timeout(value = 10, unit = TimeUnit.MINUTES)
    void manyNamesLeaveAServersHeapAsItWas() {
        RpcInterceptor chain = createDefaultInterceptors(o -> o.bulkhead(b -> b.perMethod(true)));
        try (Transport.Endpoint server = catchAll.serve(List.of(), List.of(chain))) {
            Channel channel = server.connect(List.of());
            invent(channel, 0, 1000);
            long before = Heap.liveBytes();

            invent(channel, 1000, 101_000);
            assertThat(Heap.liveBytes() - before).as("bytes of growth").isLessThan(2_000_000);
        }
    }

    @EveryCombination
    void namesPastTheLimitAddNoMeterAndCannotOpenADeclaredMethodsBreaker(Side side) {
        MeterRegistry meters = new Gauges().registry();
        RpcInterceptor chain = createDefaultInterceptors(o -> o.metrics(meters).bulkhead(b -> b.perMethod(true)));
        try (Transport.Endpoint server = catchAll.serve(List.of(), side == Side.SERVER ? List.of(chain) : List.of())) {
            Channel channel = server.connect(side == Side.CLIENT ? List.of(chain) : List.of());
            invent(channel, 0, 257);
            int atTheLimit = meters.getMeters().size();
            invent(channel, 257, 2000);
            assertThat(meters.getMeters()).hasSize(atTheLimit);

            for (int i = 0; i < 5; i++) {
                assertThat(call(channel, named("failing.Service/M" + i), "fail"))
                        .isEqualTo(Status.Code.DATA_LOSS);
            }
            assertThat(call(channel, named("another.Service/M"), "")).isEqualTo(UNAVAILABLE);
            assertThat(call(channel, DECLARED, "")).isEqualTo(OK);
        }
    }

    private static void invent(Channel channel, int from, int to) {
        assertThat(IntStream.range(from, to)
                        .filter(i -> call(channel, named("invented.Service/M" + i), "") != OK)
                        .count())
                .as("failed calls")
                .isZero();
    }

    private static Status.Code call(Channel channel, MethodDescriptor<Request, Response> method, String text) {
        try {
            ClientCalls.blockingUnaryCall(channel, method, CallOptions.DEFAULT, Wire.request(text));
            return OK;
        } catch (StatusRuntimeException e) {
            return e.getStatus().getCode();
        }
    }

    private static MethodDescriptor<Request, Response> named(String name) {
        return DECLARED.toBuilder()
                .setFullMethodName(name)
                .setSchemaDescriptor(null)
                .setSampledToLocalTracing(false)
                .build();
    }
}
