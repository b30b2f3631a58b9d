package dev.ballast.grpc.internal.stage.retry;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** One replica's only permit is taken and it has no queue. The other is idle. */
class AnotherReplicaTest {
    private static final Request REQUEST = Wire.request("");

    private final CountDownLatch holding = new CountDownLatch(1);
    private final AtomicInteger attempts = new AtomicInteger();
    private Transport.Endpoint fullServer;
    private Transport.Endpoint idleServer;
    private Future<Response> held;
    private Channel full;
    private Channel idle;

    @BeforeEach
    void start() throws InterruptedException {
        fullServer = replica();
        idleServer = GrpcJavaTransport.inProcess().serve(List.of(new Service().bindService()), List.of());
        full = fullServer.connect(List.of());
        idle = idleServer.connect(List.of());
        held = ScenarioServiceGrpc.newFutureStub(full).read(Wire.request("hold"));
        holding.await();
    }

    @AfterEach
    void stop() throws Exception {
        held.cancel(true);
        fullServer.close();
        idleServer.close();
    }

    private Transport.Endpoint replica() {
        return GrpcJavaTransport.inProcess()
                .serve(
                        List.of(new Service().bindService()),
                        List.of(createAdaptiveInterceptors(
                                o -> o.bulkhead(b -> b.capacity(1).queueSize(0)))));
    }

    /** Sends each attempt to the next replica. */
    private ScenarioServiceGrpc.ScenarioServiceBlockingStub roundRobin(ClientInterceptor chain, Channel... replicas) {
        Channel balancer = new Channel() {
            @Override
            public <Q, R> ClientCall<Q, R> newCall(MethodDescriptor<Q, R> method, CallOptions options) {
                return replicas[attempts.getAndIncrement() % replicas.length].newCall(method, options);
            }

            @Override
            public String authority() {
                return "replicas";
            }
        };
        return ScenarioServiceGrpc.newBlockingStub(ClientInterceptors.intercept(balancer, chain));
    }

    @Test
    void anIdempotentCallIsServedByTheIdleReplica() {
        var stub = roundRobin(createAdaptiveInterceptors(), full, idle);

        for (int i = 0; i < 50; i++) {
            assertThat(stub.read(REQUEST).getText()).isEqualTo("done");
        }

        assertThat(attempts).hasValue(100);
    }

    @Test
    void thereIsOneMoreTryWhateverTheCreditAndTheTiersAboveGetAPlainStop() {
        var stub = roundRobin(
                createAdaptiveInterceptors(o -> o.retry(r -> r.budget(100, 1))), idle, idle, idle, full, full, idle);
        for (int i = 0; i < 3; i++) {
            assertThat(stub.read(REQUEST).getText()).isEqualTo("done");
        }

        Metadata trailers = Status.trailersFromThrowable(catchThrowable(() -> stub.read(REQUEST)));

        assertThat(attempts).hasValue(5);
        assertThat(trailers.get(Wire.PUSHBACK)).isEqualTo("-1");
        assertThat(trailers.keys()).doesNotContain("ballast-replica-overloaded");
    }

    @Test
    void aClientThatTriesNoOtherReplicaDoesNotPassTheOfferOnEither() {
        var stub = roundRobin(createAdaptiveInterceptors(o -> o.retry(false)), full);

        Metadata trailers = Status.trailersFromThrowable(catchThrowable(() -> stub.read(REQUEST)));

        assertThat(trailers.keys()).contains("grpc-retry-pushback-ms").doesNotContain("ballast-replica-overloaded");
    }

    @Test
    void withoutCreditThereIsNone() {
        var stub = roundRobin(createAdaptiveInterceptors(), full);

        for (int i = 0; i < 5; i++) {
            assertThat(catchThrowable(() -> stub.read(REQUEST))).hasMessageStartingWith("RESOURCE_EXHAUSTED");
        }

        assertThat(attempts).as("five calls and the retry in reserve").hasValue(6);
    }

    @Test
    void otherCallsAndOtherClientsHeedThePushback() {
        var retriesAll = roundRobin(createAdaptiveInterceptors(o -> o.retry(r -> r.idempotentOnly(false))), full);
        var fixed = roundRobin(createDefaultInterceptors(), full);

        assertThat(catchThrowable(() -> retriesAll.unary(REQUEST))).hasMessageStartingWith("RESOURCE_EXHAUSTED");
        assertThat(Status.trailersFromThrowable(catchThrowable(() -> fixed.read(REQUEST)))
                        .get(Wire.PUSHBACK))
                .isEqualTo("-1");
        assertThat(attempts).hasValue(2);
    }

    private final class Service extends ScenarioServiceGrpc.ScenarioServiceImplBase {
        @Override
        public void read(Request request, StreamObserver<Response> responses) {
            if (request.getText().equals("hold")) {
                holding.countDown();
                return;
            }
            responses.onNext(Wire.response("done"));
            responses.onCompleted();
        }
    }
}
