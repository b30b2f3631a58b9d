package dev.ballast.grpc.limits;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.core.internal.time.VirtualTime;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.races.Direct;
import dev.ballast.grpc.races.Gauges;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;

/** Every executor is direct, so that each waiter's end is the direct cause of the next one's start. */
@Tag("slow")
class LongQueueTest {
    private static final int WAITERS = 10_000;

    enum Fate {
        RUN,
        CANCEL,
        TIME_OUT,
        REJECT
    }

    private final CompletableFuture<StreamObserver<Response>> first = new CompletableFuture<>();
    private final List<Integer> ran = new ArrayList<>();
    private final Map<Status.Code, Integer> outcomes = new EnumMap<>(Status.Code.class);
    private final IntSummaryStatistics stackDepths = new IntSummaryStatistics();

    private final ServerServiceDefinition service =
            ScenarioServiceGrpc.bindService(new ScenarioServiceGrpc.AsyncService() {
                @Override
                public void unary(Request request, StreamObserver<Response> responses) {
                    if (!first.complete(responses)) {
                        ran.add(request.getPageSize());
                        answer(responses);
                    }
                }
            });

    @EveryCombination
    void tenThousandWaitersLeaveInOrderAndOnAShallowStack(Side side, Fate fate) {
        VirtualTime time = new VirtualTime(1);
        Gauges gauges = new Gauges();
        RpcInterceptor chain = time.use(() -> createDefaultInterceptors(o -> o.metrics(gauges.registry())
                .timeout(t -> t.duration(ofMinutes(10)))
                .bulkhead(b -> b.capacity(1).queueSize(WAITERS))
                .executor(
                        fate == Fate.REJECT ? task -> Faults.raise(new RejectedExecutionException()) : Runnable::run)));
        try (Transport.Endpoint server =
                Direct.TRANSPORT.serve(List.of(service), side == Side.SERVER ? List.of(chain) : List.of())) {
            Channel channel = server.connect(side == Side.CLIENT ? List.of(chain) : List.of());
            ClientCall<?, ?> holder = call(channel, 0, new ClientCall.Listener<>() {});
            List<ClientCall<?, ?>> waiters = IntStream.range(0, WAITERS)
                    .<ClientCall<?, ?>>mapToObj(i -> call(channel, i, counting()))
                    .toList();
            assertThat(gauges.waiters()).isEqualTo(WAITERS);

            switch (fate) {
                case RUN, REJECT -> answer(first.join());
                case TIME_OUT -> time.advance(ofMinutes(10));
                case CANCEL -> {
                    IntStream.range(0, WAITERS)
                            .forEach(i -> waiters.get(WAITERS - 1 - i).cancel("gone", null));
                    holder.cancel("gone", null);
                }
            }

            assertThat(outcomes)
                    .isEqualTo(Map.of(
                            switch (fate) {
                                case RUN -> OK;
                                case CANCEL -> CANCELLED;
                                case TIME_OUT -> DEADLINE_EXCEEDED;
                                case REJECT -> RESOURCE_EXHAUSTED;
                            },
                            WAITERS));
            assertThat(ran)
                    .isEqualTo(IntStream.range(0, fate == Fate.RUN ? WAITERS : 0)
                            .boxed()
                            .toList());
            assertThat(stackDepths.getMax() - stackDepths.getMin())
                    .as("growth of the stack")
                    .isLessThan(100);
            assertThat(gauges.permitsOut()).isZero();
        }
    }

    private ClientCall.Listener<Response> counting() {
        return new ClientCall.Listener<>() {
            @Override
            public void onClose(Status status, Metadata trailers) {
                if (outcomes.merge(status.getCode(), 1, Integer::sum) % 100 == 1) {
                    stackDepths.accept(
                            StackWalker.getInstance().walk(Stream::count).intValue());
                }
            }
        };
    }

    private static ClientCall<?, ?> call(Channel channel, int number, ClientCall.Listener<Response> listener) {
        ClientCall<Request, Response> call = channel.newCall(Kind.UNARY.method(), CallOptions.DEFAULT);
        call.start(listener, new Metadata());
        call.request(1);
        call.sendMessage(Request.newBuilder().setPageSize(number).build());
        call.halfClose();
        return call;
    }

    private static void answer(StreamObserver<Response> responses) {
        responses.onNext(Response.getDefaultInstance());
        responses.onCompleted();
    }
}
