package dev.ballast.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.ballast.examples.user.v1.DeleteUserRequest;
import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.cloud.context.environment.EnvironmentManager;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.grpc.client.ChannelBuilderOptions;
import org.springframework.grpc.client.GrpcChannelFactory;
import org.springframework.grpc.client.interceptor.security.BasicAuthenticationInterceptor;
import org.springframework.grpc.server.service.DefaultGrpcServiceConfigurer;
import org.springframework.security.core.context.SecurityContextHolder;

/** A running application, with the settings of this module's application.yaml. */
class StarterTest {
    private static final BasicAuthenticationInterceptor ADA = new BasicAuthenticationInterceptor("ada", "open");

    private static ConfigurableApplicationContext application;
    private static EnvironmentManager environment;
    private static ManagedChannel plainChannel;

    /** With no interceptor of Ballast's, so what it sees is the server's doing. */
    private static UserServiceGrpc.UserServiceBlockingStub plain;

    @BeforeAll
    static void start() {
        // The channels' targets need the port before the server starts.
        int port = Shop.freePort();
        application = new SpringApplicationBuilder(UserApplication.class).run("--port=" + port);
        environment = application.getBean(EnvironmentManager.class);
        plainChannel = ManagedChannelBuilder.forAddress("127.0.0.1", port)
                .usePlaintext()
                .build();
        plain = UserServiceGrpc.newBlockingStub(plainChannel).withInterceptors(ADA);
    }

    @AfterAll
    static void stop() {
        plainChannel.shutdownNow();
        application.close();
    }

    @AfterEach
    void reset() {
        environment.reset();
        UserApplication.runs.clear();
    }

    private static UserServiceGrpc.UserServiceBlockingStub channel(String name) {
        return UserServiceGrpc.newBlockingStub(
                        application.getBean(GrpcChannelFactory.class).createChannel(name))
                .withInterceptors(ADA);
    }

    private static GetUserRequest get(String id) {
        return GetUserRequest.newBuilder().setId(id).build();
    }

    private static long secondsLeft(UserServiceGrpc.UserServiceBlockingStub stub) {
        assertThat(stub.getUser(get("ada")).getId()).isEqualTo("ada");
        return UserApplication.runs.get(UserApplication.runs.size() - 1).secondsLeft();
    }

    private static long calls(String side, String code) {
        return application
                .getBean(MeterRegistry.class)
                .find("ballast.calls")
                .tags("side", side, "code", code)
                .timers()
                .stream()
                .mapToLong(Timer::count)
                .sum();
    }

    private static String shown(String... path) {
        Object part = application.getBean(BallastEndpoint.class).chains();
        for (String name : path) {
            part = ((Map<?, ?>) part).get(name);
        }
        return String.valueOf(part);
    }

    @Test
    void theServerHasTheAdaptiveChainOnceWithBootsMeters() {
        long before = calls("server", "UNAVAILABLE");

        assertThatThrownBy(() -> plain.getUser(get("down"))).hasMessage("UNAVAILABLE");

        assertThat(UserApplication.runs)
                .singleElement()
                .satisfies(run -> assertThat(run.secondsLeft()).isBetween(4000L, 5000L));
        assertThat(calls("server", "UNAVAILABLE")).isEqualTo(before + 1);
        assertThat(shown("server", "settings")).contains("bulkhead(adaptive");
    }

    @Test
    void aChannelHasTheClientsSettingsUnderItsOwn() {
        assertThat(secondsLeft(channel("users"))).isBetween(2000L, 3000L);
        assertThat(secondsLeft(channel("order-service"))).isBetween(1000L, 2000L);
        assertThat(secondsLeft(channel("unguarded"))).isBetween(4000L, 5000L);
    }

    @Test
    void springsDefaultDeadlineStillHolds() {
        assertThat(secondsLeft(channel("hurried"))).isBetween(1L, 600L);
    }

    @Test
    void eachChannelHasItsOwnBreakers() {
        var tripped = channel("touchy");
        assertThatThrownBy(() -> tripped.getUser(get("down"))).hasMessage("UNAVAILABLE");

        assertThatThrownBy(() -> tripped.getUser(get("ada"))).hasMessageContaining("Circuit breaker is open");
        assertThat(channel("order-service").getUser(get("ada")).getId()).isEqualTo("ada");
        assertThat(shown("channels", "touchy", "breakers")).contains("UserService/GetUser, state=OPEN");
    }

    @Test
    void aCustomizerGivesOneChannelAFallback() {
        assertThat(channel("users").getUser(get("down")).getId()).isEqualTo("guest");
    }

    @Test
    void aServiceSpeaksJson() {
        var json = plain.withInterceptors(Interceptors.createSerializerInterceptor(s -> s.skipGrpcServices(false)));

        assertThat(json.getUser(get("ada")).getId()).isEqualTo("ada");
        assertThatThrownBy(() -> json.getUser(get(""))).hasMessageStartingWith("INVALID_ARGUMENT");
    }

    @Test
    void callsThatQueuedKeepTheirCallersAndSpringsAnswers() throws Exception {
        environment.setProperty("ballast.server.bulkhead.capacity", "1");
        var ada = UserServiceGrpc.newFutureStub(plainChannel).withInterceptors(ADA);
        var bob = UserServiceGrpc.newFutureStub(plainChannel)
                .withInterceptors(new BasicAuthenticationInterceptor("bob", "open"));
        Future<User> first = ada.getUser(get("held"));
        await().pollInterval(Duration.ofMillis(5)).until(() -> !UserApplication.held.isEmpty());
        Future<User> missing = bob.getUser(get("missing"));
        Future<User> denied =
                bob.deleteUser(DeleteUserRequest.newBuilder().setId("ada").build());
        await().pollInterval(Duration.ofMillis(5))
                .untilAsserted(() -> assertThat(shown("server", "bulkheads"))
                        .contains("active=1, limit=1, mode=open, name=*, queued=2, reason="));

        UserApplication.held.remove().run();

        assertThat(first.get().getId()).isEqualTo("held");
        assertThatThrownBy(missing::get)
                .cause()
                .hasMessage("NOT_FOUND")
                .satisfies(
                        error -> assertThat(Status.trailersFromThrowable(error).get(UserApplication.REASON))
                                .isEqualTo("deleted"));
        assertThatThrownBy(denied::get).cause().hasMessageStartingWith("PERMISSION_DENIED");
        assertThat(UserApplication.runs).extracting(UserApplication.Run::caller).containsExactly("ada", "bob");
    }

    @Test
    void aFullQueueRefusesTheUserWhoHasMostOfIt() throws Exception {
        environment.setProperty("ballast.server.bulkhead.caller", "user");
        environment.setProperty("ballast.server.bulkhead.capacity", "1");
        environment.setProperty("ballast.server.bulkhead.queue-size", "2");
        var ada = UserServiceGrpc.newFutureStub(plainChannel).withInterceptors(ADA);
        var bob = UserServiceGrpc.newFutureStub(plainChannel)
                .withInterceptors(new BasicAuthenticationInterceptor("bob", "open"));
        Future<User> first = ada.getUser(get("held"));
        await().pollInterval(Duration.ofMillis(5)).until(() -> !UserApplication.held.isEmpty());
        List<Future<User>> adas = List.of(ada.getUser(get("ada")), ada.getUser(get("ada")));
        await().pollInterval(Duration.ofMillis(5))
                .until(() -> shown("server", "bulkheads").contains("queued=2"));

        Future<User> bobs = bob.getUser(get("bob"));
        await().pollInterval(Duration.ofMillis(5))
                .until(() -> bobs.isDone() || adas.stream().anyMatch(Future::isDone));
        UserApplication.held.remove().run();

        assertThat(first.get().getId()).isEqualTo("held");
        assertThat(bobs.get().getId()).isEqualTo("bob");
        await().pollInterval(Duration.ofMillis(5)).until(() -> adas.stream().allMatch(Future::isDone));
        assertThat(UserApplication.runs)
                .extracting(UserApplication.Run::caller)
                .containsExactlyInAnyOrder("ada", "ada", "bob");
    }

    @Test
    void eachUserHasARateLimitOfTheirOwn() {
        environment.setProperty("ballast.server.rate-limit.limit", "1");
        environment.setProperty("ballast.server.rate-limit.period", "1h");
        environment.setProperty("ballast.server.rate-limit.key", "user");
        var bob = UserServiceGrpc.newBlockingStub(plainChannel)
                .withInterceptors(new BasicAuthenticationInterceptor("bob", "open"));

        assertThat(plain.getUser(get("ada")).getId()).isEqualTo("ada");
        assertThatThrownBy(() -> plain.getUser(get("ada"))).hasMessageStartingWith("RESOURCE_EXHAUSTED");
        assertThat(bob.getUser(get("ada")).getId()).isEqualTo("ada");
    }

    @Test
    void whatSpringDoesNotHandleIsHidden() {
        assertThatThrownBy(() -> plain.getUser(get("broken"))).hasMessage("INTERNAL: Internal error");
    }

    @Test
    void aStrangerIsRefusedBeforeTheChain() {
        assertThatThrownBy(() -> UserServiceGrpc.newBlockingStub(plainChannel).getUser(get("")))
                .hasMessageStartingWith("UNAUTHENTICATED");
        assertThat(calls("server", "UNAUTHENTICATED")).isZero();
    }

    @Test
    void aRefreshUpdatesTheServerAndTheChannels() {
        var users = channel("users");
        environment.setProperty("ballast.server.methods[user.v1.UserService/*].timeout.duration", "900s");
        environment.setProperty("ballast.client.timeout.duration", "500s");

        assertThat(secondsLeft(plain)).isBetween(500L, 900L);
        assertThat(secondsLeft(users)).isBetween(1L, 500L);
    }

    @Test
    void aRefreshWithAMistakeUpdatesNoChainAndIsShown() {
        environment.setProperty("ballast.channels.users.timeout.duration", "5");
        environment.setProperty("ballast.server.methods[user.v1.UserService/*].timeout.duration", "900s");

        assertThat(secondsLeft(plain)).isGreaterThan(4000);
        assertThat(shown("refusedUpdate")).contains("ballast.channels.users.timeout.duration: needs a unit");
    }

    @Test
    void aRefreshCannotSwitchAWholeChain() {
        environment.setProperty("ballast.server.enabled", "false");

        assertThat(shown("refusedUpdate")).contains("only by a restart");
    }

    @Test
    void aMisspeltKeyFailsTheStart() {
        assertThatThrownBy(() -> new SpringApplicationBuilder(UserApplication.class)
                        .run("--port=0", "--ballast.server.bulkhead.capacty=5")
                        .close())
                .rootCause()
                .hasMessageContaining(
                        "ballast.server.bulkhead.capacty: no such setting; did you mean bulkhead.capacity?");
    }

    @Test
    void anIdentityThatAnInterceptorHasSetReachesTheHandler() {
        var gateway = UserServiceGrpc.newBlockingStub(plainChannel)
                .withInterceptors(new BasicAuthenticationInterceptor("gateway", "open"));

        assertThat(gateway.getUser(get("ada")).getId()).isEqualTo("ada");
        assertThat(UserApplication.runs).extracting(UserApplication.Run::caller).containsExactly("end-user");
    }

    @Test
    void aChannelsRetryKeepsItsCallersIdentity() {
        ClientInterceptor token = new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                return new BasicAuthenticationInterceptor(
                                SecurityContextHolder.getContext()
                                        .getAuthentication()
                                        .getName(),
                                "open")
                        .interceptCall(method, options, next);
            }
        };
        var users = UserServiceGrpc.newBlockingStub(application
                .getBean(GrpcChannelFactory.class)
                .createChannel("retrying", ChannelBuilderOptions.defaults().withInterceptors(List.of(token))));
        SecurityContextHolder.setContext(UserApplication.as("bob"));
        try {
            assertThatThrownBy(() -> users.getUser(get("down"))).hasMessage("UNAVAILABLE");
        } finally {
            SecurityContextHolder.clearContext();
        }

        assertThat(UserApplication.runs).extracting(UserApplication.Run::caller).containsExactly("bob", "bob");
    }

    @Test
    void springsConfigurerKeepsItsClass() {
        assertThat(application.getBeansOfType(DefaultGrpcServiceConfigurer.class))
                .hasSize(1);
    }
}
