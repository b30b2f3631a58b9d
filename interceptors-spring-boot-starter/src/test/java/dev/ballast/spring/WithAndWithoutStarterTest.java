package dev.ballast.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import io.grpc.CallCredentials;
import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.InternalMayRequireSpecificExecutor;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.stub.MetadataUtils;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.LoggerFactory;
import org.springframework.aop.support.AopUtils;
import org.springframework.grpc.client.ChannelBuilderOptions;
import org.springframework.grpc.client.GrpcChannelFactory;
import org.springframework.grpc.client.interceptor.security.BearerTokenAuthenticationInterceptor;
import org.springframework.grpc.server.service.GrpcServiceConfigurer;

/** The same application without the starter and with it. Each test makes the same demands of all of them. */
class WithAndWithoutStarterTest {
    private static final ThreadLocal<String> USER = new ThreadLocal<>();

    private static Shop without;
    private static Shop adaptive;
    private static Shop fixed;

    private final Logger ballastLog = (Logger) LoggerFactory.getLogger("dev.ballast");
    private final ListAppender<ILoggingEvent> log = new ListAppender<>();

    @BeforeAll
    static void start() {
        without = new Shop(false);
        adaptive = new Shop(true);
        fixed = new Shop(true, "ballast.server.adaptive=false", "ballast.server.retry.max-retries=0");
    }

    @AfterAll
    static void stop() {
        all().forEach(Shop::close);
    }

    @BeforeEach
    void listen() {
        all().forEach(Shop::reset);
        log.list = new CopyOnWriteArrayList<>();
        log.start();
        ballastLog.addAppender(log);
    }

    @AfterEach
    void stopListening() {
        ballastLog.detachAppender(log);
        USER.remove();
    }

    private static List<Shop> all() {
        return List.of(without, adaptive, fixed);
    }

    private List<String> logged(Level level) {
        return log.list.stream()
                .filter(line -> line.getLevel().equals(level))
                .map(ILoggingEvent::getFormattedMessage)
                .toList();
    }

    private static ClientInterceptor header(Metadata.Key<String> key, String value) {
        Metadata headers = new Metadata();
        headers.put(key, value);
        return MetadataUtils.newAttachHeadersInterceptor(headers);
    }

    private static ClientInterceptor json() {
        return Interceptors.createSerializerInterceptor(s -> s.skipGrpcServices(false));
    }

    private static ClientInterceptor token() {
        Supplier<String> supplier =
                () -> Optional.ofNullable(USER.get()).orElseThrow(() -> new IllegalStateException("Not logged in"));
        return new BearerTokenAuthenticationInterceptor(supplier);
    }

    @Test
    void theControlHasNoChain() {
        assertThat(without.context.getBeansOfType(LiveChains.class)).isEmpty();
        assertThat(Shop.status(without.stub("plain"), "")).isEqualTo("OK");
        assertThat(Shop.status(adaptive.stub("plain"), "")).startsWith("INVALID_ARGUMENT");
    }

    @ParameterizedTest
    @ValueSource(strings = {"builder", "configurer", "first", "ordered", "unordered"})
    void aGuardThatGoesByTheGeneratedDescriptorRefuses(String place) {
        for (Shop shop : all()) {
            var guarded = shop.stub("plain", header(ShopApplication.GUARD, place));

            assertThat(Shop.status(guarded, "ada")).isEqualTo("PERMISSION_DENIED: " + place);
            assertThat(Shop.status(guarded.withInterceptors(json()), "ada")).isNotEqualTo("OK");
            assertThat(shop.application.runs).isEmpty();
        }
    }

    @Test
    void aGuardBelowTheChainsOrderStillComesBeforeValidation() {
        for (Shop shop : all()) {
            assertThat(Shop.status(shop.stub("plain", header(ShopApplication.GUARD, "ordered")), ""))
                    .isEqualTo("PERMISSION_DENIED: ordered");
        }
    }

    @Test
    void aConfigurerThatLeavesOutTheGlobalInterceptorsKeepsItsGuardOutsideTheChain() {
        try (Shop shop = new Shop(true, "globals=skipped")) {
            assertThat(Shop.status(shop.stub("plain", header(ShopApplication.GUARD, "configurer")), ""))
                    .isEqualTo("PERMISSION_DENIED: configurer");
            assertThat(Shop.status(shop.stub("plain"), "")).startsWith("INVALID_ARGUMENT");
            assertThat(Shop.status(shop.stub("plain"), "broken")).isEqualTo("INTERNAL: Internal error");
            assertThat(Shop.status(shop.stub("plain", json()), "ada")).isEqualTo("OK");
        }
    }

    @Test
    void aServiceThatCannotGetTheChainSaysSoOnce() {
        try (Shop shop = new Shop(true, "globals=hidden")) {
            // Starting an application resets the logging.
            listen();

            assertThat(Shop.status(shop.stub("plain"), "ada")).isEqualTo("OK");
            assertThat(Shop.status(shop.stub("plain", json()), "ada")).isEqualTo("OK");

            assertThat(logged(Level.WARN)).singleElement().asString().contains("did not pass Ballast's chain");
        }
    }

    @Test
    void noBeanIsReplacedOrProxied() {
        for (Shop shop : all()) {
            assertThat(shop.context.getBean(GrpcServiceConfigurer.class))
                    .isExactlyInstanceOf(ShopApplication.GuardingConfigurer.class);
            assertThat(shop.context.getBeansOfType(Object.class).values()).noneMatch(AopUtils::isAopProxy);
        }
    }

    @Test
    void theApplicationsBinaryLogSeesEachCallAndJsonWorksBesideIt() {
        for (Shop shop : all()) {
            int before = shop.application.binaryLogged.get();
            assertThat(Shop.status(shop.stub("plain"), "ada")).isEqualTo("OK");
            assertThat(shop.application.binaryLogged).hasValue(before + 1);
        }
        assertThat(Shop.status(adaptive.stub("plain", json()), "ada")).isEqualTo("OK");
    }

    @Test
    void anUnreadableRequestIsRefusedThroughTheChain() {
        long before = adaptive.count("ballast.calls", "side", "server", "code", "INVALID_ARGUMENT");
        var binaryCalledJson =
                adaptive.stub("plain", header(Metadata.Key.of("rpc-codec", Metadata.ASCII_STRING_MARSHALLER), "json"));

        assertThat(Shop.status(binaryCalledJson, "ada")).startsWith("INVALID_ARGUMENT: Invalid JSON");

        assertThat(adaptive.count("ballast.calls", "side", "server", "code", "INVALID_ARGUMENT"))
                .isEqualTo(before + 1);
        assertThat(adaptive.application.runs).isEmpty();
    }

    @Test
    void aCacheOutsideAChannelsTokenGivesNobodyAnothersAnswer() {
        for (Shop shop : all()) {
            var cached = shop.stub("cached", token());
            for (String user : List.of("ada", "bob", "ada")) {
                USER.set(user);
                assertThat(cached.getUser(Shop.get("me")).getName()).isEqualTo("Bearer " + user);
            }
        }
        assertThat(logged(Level.WARN))
                .filteredOn(line -> line.contains("inside the cache"))
                .hasSameSizeAs(all());
    }

    @Test
    void aTokenSuppliersExceptionReachesItsCallerAndHarmsNoOther() {
        for (Shop shop : all()) {
            var users = shop.stub("users", token());
            USER.remove();
            for (int i = 0; i < 30; i++) {
                assertThatThrownBy(() -> users.getUser(Shop.get("ada")))
                        .isInstanceOf(IllegalStateException.class)
                        .hasMessage("Not logged in");
            }
            USER.set("ada");
            assertThat(Shop.status(users, "ada")).isEqualTo("OK");
        }
    }

    @Test
    void credentialsThatFailAsAConnectionWouldHarmNoOtherCaller() {
        CallCredentials noTokenFile = new CallCredentials() {
            @Override
            public void applyRequestMetadata(RequestInfo info, Executor executor, MetadataApplier applier) {
                applier.fail(Status.INTERNAL.withCause(new IOException("no token file")));
            }
        };
        ManagedChannel wrappedByHand = Interceptors.createDefaultInterceptors()
                .wrap(ManagedChannelBuilder.forTarget(without.channel("plain").authority())
                        .usePlaintext()
                        .build());
        for (Channel channel : List.of(without.channel("users"), adaptive.channel("users"), wrappedByHand)) {
            var users = UserServiceGrpc.newBlockingStub(channel);
            for (int i = 0; i < 30; i++) {
                assertThat(Shop.status(users.withCallCredentials(noTokenFile), "ada"))
                        .isEqualTo("INTERNAL");
            }
            assertThat(Shop.status(users, "ada")).isEqualTo("OK");
        }
        wrappedByHand.shutdownNow();
    }

    @Test
    void credentialsThatAskForTheCallsExecutorGetIt() {
        class OwnThread extends CallCredentials implements InternalMayRequireSpecificExecutor {
            volatile Thread ranOn;

            @Override
            public boolean isSpecificExecutorRequired() {
                return true;
            }

            @Override
            public void applyRequestMetadata(RequestInfo info, Executor executor, MetadataApplier applier) {
                executor.execute(() -> {
                    ranOn = Thread.currentThread();
                    applier.apply(new Metadata());
                });
            }
        }
        for (Shop shop : all()) {
            OwnThread credentials = new OwnThread();
            assertThat(Shop.status(shop.stub("users").withCallCredentials(credentials), "ada"))
                    .isEqualTo("OK");
            assertThat(credentials.ranOn).isSameAs(Thread.currentThread());
        }
    }

    @Test
    void aServiceConfigFromAChannelsOwnCustomizerHolds() {
        Map<String, ?> config = Map.of("methodConfig", List.of(Map.of("name", List.of(Map.of()), "timeout", "120s")));
        for (Shop shop : all()) {
            var options = ChannelBuilderOptions.defaults()
                    .withCustomizer((name, channel) -> channel.defaultServiceConfig(config));
            var users = UserServiceGrpc.newBlockingStub(
                    shop.context.getBean(GrpcChannelFactory.class).createChannel("users", options));

            assertThat(Shop.status(users, "ada")).isEqualTo("OK");
            assertThat(shop.application.runs.get(0).secondsLeft()).isBetween(31L, 120L);
        }
    }

    @Test
    void aRetriedCallKeepsItsTokenAndIsObservedOnce() {
        USER.set("ada");
        for (Shop shop : all()) {
            long before = shop.count("grpc.client");

            assertThat(Shop.status(shop.stub("retrying", token()), "down")).isEqualTo("UNAVAILABLE");

            assertThat(shop.application.runs)
                    .hasSize(shop == without ? 1 : 2)
                    .extracting(ShopApplication.Run::token)
                    .containsOnly("Bearer ada");
            assertThat(shop.count("grpc.client")).isEqualTo(before + 1);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "missing, NOT_FOUND: missing",
        "overflow, OUT_OF_RANGE",
        "overflow later, OUT_OF_RANGE",
        "handled, FAILED_PRECONDITION"
    })
    void anExceptionIsMappedOutsideTheChainAndCountsAsWhatItWasMappedTo(String id, String status) {
        for (Shop shop : all()) {
            var plain = shop.stub("plain");
            long faults = shop.count("ballast.calls", "code", "INTERNAL");

            // More than open the default chain's breaker.
            for (int i = 0; i < 6; i++) {
                assertThat(Shop.status(plain, id)).isEqualTo(status);
                await().pollInterval(Duration.ofMillis(2))
                        .untilAsserted(() -> assertThat(shop.application.seenOutside)
                                .containsExactly("onHalfClose", "close", "onComplete"));
            }

            assertThat(shop.count("ballast.calls", "code", "INTERNAL")).isEqualTo(faults);
        }
        assertThat(logged(Level.ERROR)).isEmpty();
    }

    @Test
    void anInterceptorComesBeforeAnExceptionHandlerAndKeepsItsTrailers() {
        for (Shop shop : List.of(without, adaptive)) {
            assertThatThrownBy(() -> shop.stub("plain").getUser(Shop.get("secret")))
                    .hasMessage("NOT_FOUND: secret")
                    .satisfies(failure -> assertThat(
                                    Status.trailersFromThrowable(failure).get(ShopApplication.REASON))
                            .isEqualTo("deleted"));
        }
    }

    @Test
    void aStreamsExceptionIsMappedAfterItsMessages() {
        for (Shop shop : all()) {
            Iterator<User> users = shop.stub("plain").watchUser(Shop.get("missing"));

            assertThat(users.next()).isEqualTo(User.getDefaultInstance());
            assertThatThrownBy(users::hasNext).hasMessage("NOT_FOUND: missing");
        }
    }

    @Test
    void whatNobodyMapsIsHiddenAndLoggedOnce() {
        assertThat(Shop.status(without.stub("plain"), "broken")).isEqualTo("UNKNOWN");
        assertThat(Shop.status(adaptive.stub("plain"), "broken")).isEqualTo("INTERNAL: Internal error");

        assertThat(logged(Level.ERROR)).singleElement().asString().contains("a secret");
    }

    @ParameterizedTest
    @CsvSource({"missing, NOT_FOUND: missing", "overflow, OUT_OF_RANGE", "handled, FAILED_PRECONDITION"})
    void aCallThatQueuedGetsTheSameStatusOnTheSameExecutor(String id, String status) throws Exception {
        for (Shop shop : all()) {
            shop.set("ballast.server.bulkhead.capacity", "1");
            var users = UserServiceGrpc.newFutureStub(shop.channel("plain"));
            Future<User> first = users.getUser(Shop.get("held"));
            await().pollInterval(Duration.ofMillis(2)).until(() -> !shop.application.held.isEmpty());
            Future<User> second = users.getUser(Shop.get(id));
            await().pollInterval(Duration.ofMillis(2))
                    .until(() -> shop == without
                            || shop.context
                                    .getBean(LiveChains.class)
                                    .describe()
                                    .toString()
                                    .contains("queued=1"));

            shop.application.held.remove().run();

            assertThat(first.get().getId()).isEqualTo("held");
            assertThatThrownBy(second::get).cause().hasMessage(status);
            assertThat(shop.application.runs)
                    .extracting(ShopApplication.Run::thread)
                    .containsExactly("application", "application");
            assertThat(shop.application.seenOutside).filteredOn("close"::equals).hasSize(1);
        }
        assertThat(logged(Level.ERROR)).isEmpty();
    }

    @Test
    void aLongDeadlineHolds() {
        for (Shop shop : all()) {
            assertThat(Shop.status(shop.stub("patient"), "ada")).isEqualTo("OK");
            assertThat(Shop.status(shop.stub("configured"), "ada")).isEqualTo("OK");
            assertThat(Shop.status(shop.stub("users").withDeadlineAfter(120, TimeUnit.SECONDS), "ada"))
                    .isEqualTo("OK");

            assertThat(shop.application.runs)
                    .hasSize(3)
                    .allSatisfy(run -> assertThat(run.secondsLeft()).isBetween(31L, 120L));
        }
    }

    @Test
    void aChannelsTimeoutHoldsWithoutADeadlineAndWhereItWasSet() {
        assertThat(Shop.status(adaptive.stub("users"), "ada")).isEqualTo("OK");
        adaptive.set("ballast.channels.patient.timeout.duration", "30s");
        assertThat(Shop.status(adaptive.stub("patient"), "ada")).isEqualTo("OK");

        assertThat(adaptive.application.runs)
                .hasSize(2)
                .allSatisfy(run -> assertThat(run.secondsLeft()).isBetween(0L, 30L));
    }

    @Test
    void twoChannelsToOneAuthorityHaveMetersOfTheirOwn() {
        assertThat(Shop.status(adaptive.stub("users"), "ada")).isEqualTo("OK");
        assertThat(Shop.status(adaptive.stub("patient"), "ada")).isEqualTo("OK");

        List<String> series = adaptive.context
                .getBean(PrometheusMeterRegistry.class)
                .scrape()
                .lines()
                .toList();

        for (String channel : List.of("users", "patient")) {
            assertThat(series)
                    .anyMatch(line ->
                            line.matches("ballast_breaker_state.*channel=\"" + channel + "\".*state=\"closed\"} 1.0"));
        }
        assertThat(series)
                .anyMatch(line -> line.matches("ballast_calls_seconds_count.*side=\"server\".*"))
                .anyMatch(line -> line.matches("ballast_calls_seconds_count.*channel=\"users\".*"));
    }
}
