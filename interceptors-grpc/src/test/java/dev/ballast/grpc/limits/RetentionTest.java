package dev.ballast.grpc.limits;

import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.races.Direct;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.lang.ref.Reference;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;

/** Without the rig, which keeps every call that it sees. */
class RetentionTest {
    private final List<StreamObserver<Response>> held = new CopyOnWriteArrayList<>();
    private final AtomicReference<Reference<Request>> lastSeen = new AtomicReference<>();

    private final ServerServiceDefinition service =
            ScenarioServiceGrpc.bindService(new ScenarioServiceGrpc.AsyncService() {
                @Override
                public void unary(Request request, StreamObserver<Response> responses) {
                    lastSeen.set(new WeakReference<>(request));
                    switch (request.getText()) {
                        case "HOLD" -> held.add(responses);
                        case "OK" -> {
                            responses.onNext(Wire.response("done"));
                            responses.onCompleted();
                        }
                        case "NOT_FOUND" -> responses.onError(Status.NOT_FOUND.asException());
                        default -> responses.onError(Status.UNAVAILABLE.asException());
                    }
                }
            });

    enum Ending {
        OK,
        NOT_FOUND,
        CANCELLED_IN_BACKOFF
    }

    @EveryCombination
    void aFinishedCallIsUnreachableThoughItsTimersHaveLongToRun(Side side, Ending ending) {
        RpcInterceptor chain = createDefaultInterceptors(o -> o.timeout(t -> t.duration(ofMinutes(10)))
                .retry(r -> r.initialDelay(ofMinutes(2)).maxDelay(ofMinutes(2)).attemptTimeout(ofMinutes(5))));
        try (Transport.Endpoint server =
                        Direct.TRANSPORT.serve(List.of(service), side == Side.SERVER ? List.of(chain) : List.of());
                Context.CancellableContext longLived = Context.current().withCancellation()) {
            var stub = ScenarioServiceGrpc.newFutureStub(
                            server.connect(side == Side.CLIENT ? List.of(chain) : List.of()))
                    .withDeadlineAfter(ofMinutes(20));
            // Calls on both sides of it in the list of timers stay open, and so does the caller's context.
            List<Future<Response>> neighbours = new ArrayList<>(List.of(stub.unary(Wire.request("HOLD"))));
            Reference<Request> sent = callAndForget(stub, longLived, ending);
            Reference<Request> received = lastSeen.get();
            neighbours.add(stub.unary(Wire.request("HOLD")));

            Heap.awaitCollected("the client's request", sent);
            Heap.awaitCollected("the server's request", received);
            assertThat(held).hasSize(2);
            assertThat(neighbours).noneMatch(Future::isDone);
        }
    }

    private static Reference<Request> callAndForget(
            ScenarioServiceGrpc.ScenarioServiceFutureStub stub, Context context, Ending ending) {
        Request request = Wire.request(ending.name());
        context.run(() -> {
            Future<Response> call = stub.unary(request);
            if (ending == Ending.CANCELLED_IN_BACKOFF) {
                assertThat(call.cancel(true)).isTrue();
            }
            Eventually.until("the call has ended", call::isDone);
        });
        return new WeakReference<>(request);
    }

    @Test
    void aServersCallIsUnreachableFromAContextThatOutlivesIt() {
        try (Context.CancellableContext longLived = Context.ROOT.withCancellation();
                Transport.Endpoint server = Direct.TRANSPORT.serve(
                        List.of(service),
                        List.of(
                                new ServerInterceptor() {
                                    @Override
                                    public <Q, R> ServerCall.Listener<Q> interceptCall(
                                            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                                        return Contexts.interceptCall(longLived, call, headers, next);
                                    }
                                },
                                createDefaultInterceptors()))) {
            callAndForget(ScenarioServiceGrpc.newFutureStub(server.connect(List.of())), Context.ROOT, Ending.OK);

            Heap.awaitCollected("the server's request", lastSeen.get());
            assertThat(longLived.isCancelled()).isFalse();
        }
    }

    @Test
    void aCacheDoesNotKeepARequestForWhichItHasNoEntry() {
        RpcInterceptor cache = createCacheInterceptor(c -> c.methods("*"));
        try (Transport.Endpoint server = Direct.TRANSPORT.serve(List.of(service), List.of(cache))) {
            callAndForget(ScenarioServiceGrpc.newFutureStub(server.connect(List.of())), Context.ROOT, Ending.NOT_FOUND);

            Heap.awaitCollected("the server's request", lastSeen.get());
        }
    }
}
