package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createFaultInterceptor;
import static dev.ballast.grpc.Interceptors.createHedgeInterceptor;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.TestClock;
import io.grpc.Context;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.Status;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** The code of docs/testing.md and docs/hedging.md. */
class TestingExamplesTest {
    private final GetUserRequest ada = GetUserRequest.newBuilder().setId("ada").build();
    private final TestClock clock = new TestClock();
    private final String name = InProcessServerBuilder.generateName();
    private Server server;
    private ManagedChannel channel;

    private UserServiceGrpc.UserServiceFutureStub connect(RpcInterceptor chain) throws IOException {
        server = InProcessServerBuilder.forName(name)
                .directExecutor()
                .addService(new Users())
                .build()
                .start();
        channel = InProcessChannelBuilder.forName(name)
                .directExecutor()
                .intercept(chain)
                .build();
        return UserServiceGrpc.newFutureStub(channel);
    }

    @AfterEach
    void stop() {
        channel.shutdownNow();
        server.shutdownNow();
    }

    @Test
    void aSlowBackendTimesOut() throws Exception {
        var users = connect(clock.use(
                () -> chain(createDefaultInterceptors(), createFaultInterceptor(f -> f.delay(Duration.ofMinutes(1))))));
        Future<User> reply = users.getUser(ada);

        clock.advance(Duration.ofSeconds(29));
        assertThat(reply).isNotDone();
        clock.advance(Duration.ofSeconds(1));
        assertThatThrownBy(reply::get).hasMessageContaining("Request timeout after 30000ms");
    }

    @Test
    void theBreakerOpensAndRecovers() throws Exception {
        AtomicBoolean down = new AtomicBoolean(true);
        var users = connect(clock.use(() -> chain(
                createDefaultInterceptors(),
                createFaultInterceptor(f -> f.status(Status.UNAVAILABLE).enabled(down::get)))));
        for (int i = 0; i < 5; i++) {
            Future<User> reply = users.getUser(ada);
            clock.advance(Duration.ofSeconds(2)); // through its three retries
            assertThatThrownBy(reply::get).hasMessageContaining("Injected fault");
        }

        down.set(false);
        assertThatThrownBy(users.getUser(ada)::get).hasMessageContaining("Circuit breaker is open");
        clock.advance(Duration.ofSeconds(30));
        assertThat(users.getUser(ada).get().getId()).isEqualTo("ada");
    }

    @Test
    void realTimeCannotEndACall() throws Exception {
        var users = connect(clock.use(() -> createTimeoutInterceptor(t -> t.duration(Duration.ofMillis(1)))));

        assertThat(Long.parseLong(users.getUser(ada).get().getName()))
                .as("minutes until gRPC's own timer")
                .isGreaterThan(50);
    }

    @Test
    void aChainKeepsTheClockOfAnyOfItsPartsAndACallersDeadlineFollowsIt() throws Exception {
        var users = connect(chain(createLoggerInterceptor(), clock.use(() -> createTimeoutInterceptor())));
        Future<User> reply = users.withDeadlineAfter(20, TimeUnit.SECONDS)
                .getUser(GetUserRequest.newBuilder().setId("never").build());

        clock.advance(Duration.ofSeconds(20));

        assertThat(reply).isDone();
        assertThatThrownBy(reply::get).hasMessageContaining("CallOptions deadline exceeded");
    }

    @Test
    void aHedgeJoinsTheChain() throws Exception {
        RpcInterceptor hedged = chain(createAdaptiveInterceptors(), createHedgeInterceptor());

        assertThat(connect(hedged).getUser(ada).get().getId()).isEqualTo("ada");
        assertThat(hedged.toString()).endsWith("hedge(quantile=0.95, budget=0.05)");
    }

    private static final class Users extends UserServiceGrpc.UserServiceImplBase {
        @Override
        public void getUser(GetUserRequest request, StreamObserver<User> responses) {
            if (request.getId().equals("never")) {
                return;
            }
            long minutes = Context.current().getDeadline().timeRemaining(TimeUnit.MINUTES);
            responses.onNext(User.newBuilder()
                    .setId(request.getId())
                    .setName(Long.toString(minutes))
                    .build());
            responses.onCompleted();
        }
    }
}
