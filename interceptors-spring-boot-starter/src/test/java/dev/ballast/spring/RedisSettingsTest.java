package dev.ballast.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthCheckResponse.ServingStatus;
import io.grpc.health.v1.HealthGrpc;
import io.lettuce.core.RedisClient;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import redis.embedded.RedisServer;

/** A rate limit whose store the starter connects, against a real redis-server. */
class RedisSettingsTest {
    private final int port = Shop.freePort();
    private final String uri = "redis://127.0.0.1:" + port;
    private RedisServer redis;
    private RedisClient admin;

    @BeforeEach
    void start(@TempDir Path folder) throws IOException {
        redis = RedisServer.newRedisServer()
                .bind("127.0.0.1")
                .port(port)
                .setting("dir " + folder)
                .setting("save \"\"")
                .build();
        redis.start();
        admin = RedisClient.create(uri);
    }

    @AfterEach
    void stop() throws IOException {
        admin.shutdown(Duration.ZERO, Duration.ofSeconds(2));
        redis.stop();
    }

    private String[] limit(String prefix, int limit) {
        return Stream.of("limit=" + limit, "period=1h", "store-timeout=1m", "redis.uri=" + uri, "redis.name=orders")
                .map(setting -> prefix + ".rate-limit." + setting)
                .toArray(String[]::new);
    }

    @Test
    void twoProcessesShareALimitThroughRefreshesAndLeaveNoConnection() {
        var commands = admin.connect().sync();
        try (Shop one = new Shop(true, limit("ballast.server", 2));
                Shop other = new Shop(true, limit("ballast.server", 2))) {
            assertThat(Shop.status(one.stub("plain"), "ada")).isEqualTo("OK");
            other.set("ballast.server.timeout.duration", "2h");
            assertThat(Shop.status(other.stub("plain"), "ada")).isEqualTo("OK");
            assertThat(Shop.status(one.stub("plain"), "ada")).startsWith("RESOURCE_EXHAUSTED: Rate limit exceeded");
            assertThat(commands.keys("*")).containsExactly("ballast:v1:ratelimit:orders:3600000:server");
            assertThat(commands.clientList().lines()).hasSize(3);

            one.set("ballast.server.rate-limit.enabled", "false");
            await().untilAsserted(
                            () -> assertThat(commands.clientList().lines()).hasSize(2));
        }
        await().untilAsserted(() -> assertThat(commands.clientList().lines()).hasSize(1));
    }

    @Test
    void healthChecksPassWhileRedisIsDownAndOtherCallsAreRefused() throws IOException {
        redis.stop();
        Stream<String> settings = Stream.of("ballast.server", "ballast.client")
                .flatMap(side -> Stream.concat(
                        Stream.of(limit(side, 1)), Stream.of(side + ".rate-limit.refuse-without-store=true")));
        try (Shop shop = new Shop(true, settings.toArray(String[]::new))) {
            var health = HealthGrpc.newBlockingStub(shop.channel("users"));

            assertThat(Shop.status(shop.stub("users"), "ada")).startsWith("UNAVAILABLE: Rate limit cannot be checked");
            assertThat(health.check(HealthCheckRequest.getDefaultInstance()).getStatus())
                    .isEqualTo(ServingStatus.SERVING);
        }
    }

    @Test
    void channelsThatInheritAStoreKeepLimitsOfTheirOwn() {
        try (Shop shop = new Shop(true, limit("ballast.client", 1))) {
            assertThat(Shop.status(shop.stub("users"), "ada")).isEqualTo("OK");
            assertThat(Shop.status(shop.stub("patient"), "ada")).isEqualTo("OK");
            assertThat(Shop.status(shop.stub("users"), "ada")).startsWith("RESOURCE_EXHAUSTED");
        }
    }
}
