package dev.ballast.grpc.limits;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.harness.Chains.guardingStreams;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.races.Pump;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;

/** Over Netty, with a chain on each end: a writer that heeds {@code isReady} gets only a window ahead of its reader. */
class SlowReaderTest extends Scenarios {
    private static final int WINDOW = 64 * 1024;
    private static final String TEXT = "x".repeat(WINDOW / 4);
    private static final int MESSAGES = 300;

    /** The window, the transport's own 32 KiB and the messages in hand, twice over. */
    private static final int MOST_AHEAD = 20;

    SlowReaderTest() {
        super(GrpcJavaTransport.netty()
                .withServer(server -> ((NettyServerBuilder) server).flowControlWindow(WINDOW))
                .withChannel(channel -> ((NettyChannelBuilder) channel).flowControlWindow(WINDOW)));
    }

    @EveryCombination
    void aSlowClientHoldsTheHandlerBack(boolean guarded) {
        Pump<Response> pump = new Pump<>(MESSAGES, Wire.response(TEXT));
        service.script(run -> pump.feed(run.observer()));
        ClientCall<Request, Response> call = rig.serve(chainFor(guarded))
                .connect(chainFor(guarded))
                .channel()
                .newCall(Kind.SERVER_STREAM.method(), CallOptions.DEFAULT);
        AtomicInteger read = new AtomicInteger();
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onMessage(Response message) {
                        read.incrementAndGet();
                    }
                },
                new Metadata());
        call.sendMessage(Wire.request("hi"));
        call.halfClose();

        readOneByOne(pump, read, () -> call.request(1));
        call.request(1);
    }

    @EveryCombination
    void aSlowHandlerHoldsTheClientBack(boolean guarded) {
        AtomicInteger read = new AtomicInteger();
        CompletableFuture<ServerCall<Request, Response>> reader = new CompletableFuture<>();
        ServerServiceDefinition slow = ServerServiceDefinition.builder(ScenarioServiceGrpc.SERVICE_NAME)
                .addMethod(Kind.BIDI.method(), (call, headers) -> {
                    reader.complete(call);
                    return new ServerCall.Listener<>() {
                        @Override
                        public void onMessage(Request message) {
                            read.incrementAndGet();
                        }
                    };
                })
                .build();
        Pump<Request> pump = new Pump<>(MESSAGES, Wire.request(TEXT));
        ScenarioServiceGrpc.newStub(rig.serve(List.of(slow), chainFor(guarded))
                        .connect(chainFor(guarded))
                        .channel())
                .bidi(pump.writer());
        Eventually.until("the handler has started", reader::isDone);

        readOneByOne(pump, read, () -> reader.join().request(1));
        reader.join().close(Status.OK, new Metadata());
    }

    private static void readOneByOne(Pump<?> pump, AtomicInteger read, Runnable askForOne) {
        for (int i = 1; i <= MESSAGES; i++) {
            int wanted = i;
            askForOne.run();
            Eventually.until("a message has come", () -> read.get() == wanted);
            assertThat(pump.sent() - wanted).as("messages on their way").isLessThanOrEqualTo(MOST_AHEAD);
        }
    }

    private static RpcInterceptor chainFor(boolean guarded) {
        return createDefaultInterceptors(o -> {
            if (guarded) {
                guardingStreams(o).timeout(t -> t.duration(ofMinutes(2)));
            }
        });
    }
}
