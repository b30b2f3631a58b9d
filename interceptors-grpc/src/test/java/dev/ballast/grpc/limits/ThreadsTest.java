package dev.ballast.grpc.limits;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.races.Direct;
import dev.ballast.grpc.races.Repeatable;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.SmallJvm;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Channel;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The threads that the chain takes, and gives back. */
class ThreadsTest extends Scenarios {
    private final ExecutorService servers = Executors.newFixedThreadPool(2, task -> new Thread(task, "the server's"));

    ThreadsTest() {
        super(GrpcJavaTransport.inProcess());
    }

    @AfterEach
    void stopServersExecutor() {
        servers.shutdown();
    }

    @Test
    @Tag("slow")
    void aBurstOfTimeoutsTakesFewThreadsAndAllStopAfterwards() throws Exception {
        assertThat(SmallJvm.run(Burst.class, "-XX:ActiveProcessorCount=2", "-XX:TieredStopAtLevel=1"))
                .contains("all threads have stopped");
    }

    /** In a JVM of its own, where no other test keeps a thread busy. */
    static final class Burst {
        public static void main(String[] args) throws Exception {
            ServerServiceDefinition silent = ScenarioServiceGrpc.bindService(new ScenarioServiceGrpc.AsyncService() {
                @Override
                public void unary(Request request, StreamObserver<Response> responses) {}
            });
            try (Transport.Endpoint server = Direct.TRANSPORT.serve(List.of(silent), List.of())) {
                // The longer timeout leaves a timer behind that no call needs.
                Channel channel = server.connect(List.of(
                        createTimeoutInterceptor(t -> t.duration(ofMillis(300))),
                        new Repeatable(),
                        createTimeoutInterceptor(t -> t.duration(Duration.ofDays(1)))));
                var stub = ScenarioServiceGrpc.newFutureStub(channel);
                for (int calls : new int[] {1, 10_000}) {
                    List<Future<Response>> all = Stream.<Future<Response>>generate(() -> stub.unary(Wire.request("hi")))
                            .limit(calls)
                            .toList();
                    Eventually.until(
                            "every call has timed out", () -> all.stream().allMatch(Future::isDone));
                }
                assertThat(sharedThreads()).isBetween(1L, 30L);
            }
            Eventually.until("the shared threads have stopped", () -> sharedThreads() == 0);
            System.out.println("all threads have stopped");
        }

        private static long sharedThreads() {
            return Thread.getAllStackTraces().keySet().stream()
                    .filter(thread -> thread.getName().startsWith("ballast-"))
                    .count();
        }
    }

    @Test
    void callbacksThatBlockHoldUpNoOthers() {
        service.script(holding());
        CompletableFuture<Void> released = new CompletableFuture<>();
        AtomicInteger blocked = new AtomicInteger();
        Caller caller = rig.serve()
                .connect(
                        createTimeoutInterceptor(t -> t.duration(ofMillis(20)).onEvent(timeout -> {
                            blocked.incrementAndGet();
                            released.join();
                        })),
                        new Repeatable());

        IntStream.range(0, 100).forEach(i -> caller.call());

        try {
            Eventually.until("each has a thread", () -> blocked.get() == 100);
        } finally {
            released.complete(null);
        }
    }

    @EveryCombination
    void aHandlerIsToldOfItsCancellationOnTheServersExecutor(boolean timedOut) {
        CompletableFuture<String> toldOn = new CompletableFuture<>();
        service.script(run -> run.observer()
                .setOnCancelHandler(() -> toldOn.complete(Thread.currentThread().getName())));
        SentCall reply = callOnServersExecutor(rig.time().use(() -> createDefaultInterceptors()));

        if (timedOut) {
            rig.time().advance(ofSeconds(30));
        } else {
            reply.cancel();
        }

        assertThat(toldOn.join()).isEqualTo("the server's");
    }

    @EveryCombination
    void aHandlerHearsOfTheEndThereAlsoIfTheTransportIsQuickerThanTheThreadThatCloses(boolean timedOut) {
        CompletableFuture<String> toldOn = new CompletableFuture<>();
        Runnable tell = () -> toldOn.complete(Thread.currentThread().getName());
        service.script(run -> {
            run.observer().setOnCancelHandler(tell);
            run.observer().setOnCloseHandler(tell);
        });
        callOnServersExecutor(new SlowToReturnFromClose(), rig.time().use(() -> createDefaultInterceptors()));

        if (timedOut) {
            rig.time().advance(ofSeconds(30));
        } else {
            service.run(0).reply("done");
        }

        assertThat(toldOn.join()).isEqualTo("the server's");
    }

    /** Starts a call over Netty, and waits until its handler has returned. */
    private SentCall callOnServersExecutor(ServerInterceptor... outermostFirst) {
        SentCall reply = rig.serveOn(
                        GrpcJavaTransport.netty().withServer(server -> server.executor(servers)),
                        List.of(service.bindService()),
                        outermostFirst)
                .connect()
                .call();
        service.run(0).awaitReturn();
        return reply;
    }

    /** Holds the thread that closes a call until the transport has ended the call. */
    private static final class SlowToReturnFromClose implements ServerInterceptor {
        @Override
        public <Q, R> ServerCall.Listener<Q> interceptCall(
                ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
            CompletableFuture<Void> ended = new CompletableFuture<>();
            ServerCall<Q, R> slow = new SimpleForwardingServerCall<>(call) {
                @Override
                public void close(Status status, Metadata trailers) {
                    super.close(status, trailers);
                    Eventually.until("the transport has ended the call", ended::isDone);
                }
            };
            return new SimpleForwardingServerCallListener<>(next.startCall(slow, headers)) {
                @Override
                public void onComplete() {
                    super.onComplete();
                    ended.complete(null);
                }
            };
        }
    }
}
