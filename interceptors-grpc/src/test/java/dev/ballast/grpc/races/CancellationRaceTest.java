package dev.ballast.grpc.races;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Context;
import io.grpc.ServerServiceDefinition;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;

/** A caller's cancellation reaches the chain on two threads: through the call's Context, and through its listener. */
class CancellationRaceTest {
    /** The listener overtakes the other thread within the chain in about one call of 700. */
    private static final int CALLS = 5000;

    @Test
    void theHandlersContextHasACauseWhicheverIsQuicker() throws InterruptedException {
        BlockingQueue<Context> started = new LinkedBlockingQueue<>();
        Semaphore told = new Semaphore(0);
        ServerServiceDefinition silent = ScenarioServiceGrpc.bindService(new ScenarioServiceGrpc.AsyncService() {
            @Override
            public void unary(Request request, StreamObserver<Response> responses) {
                ((ServerCallStreamObserver<Response>) responses).setOnCancelHandler(told::release);
                started.add(Context.current());
            }
        });
        List<Context> contexts = new ArrayList<>();
        try (Transport.Endpoint server =
                GrpcJavaTransport.inProcess().serve(List.of(silent), List.of(createDefaultInterceptors()))) {
            var stub = ScenarioServiceGrpc.newFutureStub(server.connect(List.of()));
            for (int i = 0; i < CALLS; i++) {
                Future<Response> call = stub.unary(Wire.request("hi"));
                contexts.add(started.take());
                call.cancel(true);
                told.acquire();
            }

            Eventually.until("all are cancelled", () -> contexts.stream().allMatch(Context::isCancelled));
        }

        assertThat(contexts)
                .filteredOn(context -> context.cancellationCause() == null)
                .isEmpty();
    }
}
