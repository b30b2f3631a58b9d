package dev.ballast.examples.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ballast.examples.user.v1.DeleteUserRequest;
import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Status;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.boot.SpringApplication;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.grpc.client.GrpcChannelFactory;
import org.springframework.grpc.client.interceptor.security.BasicAuthenticationInterceptor;
import org.springframework.grpc.server.lifecycle.GrpcServerLifecycle;

class SpringRecipeTest {
    private static final BasicAuthenticationInterceptor ADA = new BasicAuthenticationInterceptor("ada", "open");

    private static ConfigurableApplicationContext application;
    private static MeterRegistry meters;
    private static ManagedChannel plainChannel;

    /** With no interceptor of Ballast's, so what it sees is the server's doing. */
    private static UserServiceGrpc.UserServiceBlockingStub plain;

    private static UserServiceGrpc.UserServiceBlockingStub fromSpring;

    @BeforeAll
    static void start() {
        application = run();
        meters = application.getBean(MeterRegistry.class);
        String address =
                "127.0.0.1:" + application.getBean(GrpcServerLifecycle.class).getPort();
        plainChannel = ManagedChannelBuilder.forTarget(address).usePlaintext().build();
        plain = UserServiceGrpc.newBlockingStub(plainChannel).withInterceptors(ADA);
        fromSpring = UserServiceGrpc.newBlockingStub(
                        application.getBean(GrpcChannelFactory.class).createChannel(address))
                .withInterceptors(ADA);
    }

    @AfterAll
    static void stop() {
        plainChannel.shutdownNow();
        application.close();
    }

    @BeforeEach
    void endAnyStreakOfFailures() {
        assertThat(plain.getUser(get("ada")).getId()).isEqualTo("ada");
        UserApplication.runs.clear();
    }

    @Test
    void theServersTimeoutComesFromTheYaml() {
        assertThat(plain.getUser(get("ada")).getId()).isEqualTo("ada");

        assertThat(UserApplication.runs.get(0).secondsLeft()).isBetween(1L, 20L);
    }

    @Test
    void aRetriedHandlerStillKnowsItsCaller() {
        assertThatThrownBy(() -> plain.getUser(get("down"))).hasMessage("UNAVAILABLE");

        assertThat(UserApplication.runs).extracting(UserApplication.Run::caller).containsExactly("ada", "ada");
    }

    @Test
    void springsChannelsHaveTheClientChainWithItsOwnValues() {
        long reachedTheServer = calls("server", "INVALID_ARGUMENT");

        assertThatThrownBy(() -> fromSpring.getUser(get(""))).hasMessageStartingWith("INVALID_ARGUMENT");

        assertThat(calls("client", "INVALID_ARGUMENT")).isEqualTo(1);
        assertThat(calls("server", "INVALID_ARGUMENT")).isEqualTo(reachedTheServer);
        assertThat(application.getBean("clientChain").toString()).contains("capacity=100", "maxRetries=2");
    }

    @Test
    void springsExceptionHandlersAnswerAndOpenNoBreaker() {
        for (int i = 0; i < 7; i++) {
            assertThatThrownBy(() -> plain.getUser(get("missing")))
                    .hasMessage("NOT_FOUND")
                    .satisfies(error -> assertThat(
                                    Status.trailersFromThrowable(error).get(UserApplication.REASON))
                            .isEqualTo("deleted"));
        }

        assertThat(calls("server", "NOT_FOUND")).isEqualTo(7);
    }

    @Test
    void whatSpringDoesNotHandleIsHidden() {
        assertThatThrownBy(() -> plain.getUser(get("broken"))).hasMessage("INTERNAL: Internal error");
    }

    @Test
    void methodSecurityDeniesWithItsOwnCodeAndOpensNoBreaker() {
        for (int i = 0; i < 7; i++) {
            assertThatThrownBy(() -> plain.deleteUser(
                            DeleteUserRequest.newBuilder().setId("bob").build()))
                    .hasMessageStartingWith("PERMISSION_DENIED");
        }
    }

    @Test
    void aStrangerIsRefusedBeforeTheChain() {
        var stranger = UserServiceGrpc.newBlockingStub(plainChannel);

        assertThatThrownBy(() -> stranger.getUser(get(""))).hasMessageStartingWith("UNAUTHENTICATED");

        assertThat(calls("server", "UNAUTHENTICATED")).isZero();
    }

    @Test
    void aBadValueOrAMisspeltKeyFailsTheStart() {
        assertThatThrownBy(() -> run("--ballast.server.capacity=0").close())
                .hasRootCauseMessage("bulkhead.capacity must be between 1 and 1000000000, but was 0");
        assertThatThrownBy(() -> run("--ballast.server.capacty=5").close())
                .rootCause()
                .hasMessageContaining("ballast.server.capacty");
    }

    private static ConfigurableApplicationContext run(String... settings) {
        Stream<String> onLoopback = Stream.of("--spring.grpc.server.address=127.0.0.1", "--spring.grpc.server.port=0");
        return SpringApplication.run(
                UserApplication.class,
                Stream.concat(onLoopback, Stream.of(settings)).toArray(String[]::new));
    }

    private static long calls(String side, String code) {
        return meters.find("ballast.calls").tags("side", side, "code", code).timers().stream()
                .mapToLong(Timer::count)
                .sum();
    }

    private static GetUserRequest get(String id) {
        return GetUserRequest.newBuilder().setId(id).build();
    }
}
