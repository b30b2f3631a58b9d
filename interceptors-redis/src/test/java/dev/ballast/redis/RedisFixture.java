package dev.ballast.redis;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.AppenderBase;
import dev.ballast.grpc.options.RateLimitOptions;
import io.lettuce.core.RedisClient;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.slf4j.LoggerFactory;
import org.springframework.aop.framework.ProxyFactory;

/** What the tests against a real redis-server share. It closes what they open, and records the log. */
abstract class RedisFixture {
    /** Short for a test to wait, and long for a store that works on a loaded machine. */
    static final Duration TIMEOUT = Duration.ofSeconds(1);

    private final Deque<AutoCloseable> open = new ArrayDeque<>();
    final Queue<String> lines = new ConcurrentLinkedQueue<>();

    @TempDir
    Path folder;

    LocalRedis redis;

    @BeforeEach
    void watchTheLog() {
        AppenderBase<ILoggingEvent> appender = new AppenderBase<>() {
            @Override
            protected void append(ILoggingEvent event) {
                lines.add(event.getLevel() + " " + event.getLoggerName() + " " + event.getFormattedMessage()
                        + ThrowableProxyUtil.asString(event.getThrowableProxy()));
            }
        };
        appender.start();
        Logger root = (Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME);
        root.addAppender(appender);
        closing(() -> root.detachAppender(appender));
        root.setLevel(Level.DEBUG);
        redis = closing(new LocalRedis(folder));
    }

    @AfterEach
    void stop() throws Exception {
        for (AutoCloseable each : open) {
            each.close();
        }
    }

    <T extends AutoCloseable> T closing(T resource) {
        open.push(resource);
        return resource;
    }

    Replica replica(Consumer<RateLimitOptions.Builder> options) throws IOException {
        return closing(new Replica(RedisRateLimitStore.connect(redis.uri(), "orders"), options));
    }

    static void until(Callable<Boolean> condition) {
        Awaitility.await()
                .pollInSameThread()
                .pollInterval(Duration.ofMillis(5))
                .atMost(Duration.ofSeconds(30))
                .until(condition);
    }

    static void awaitRecovery(Replica replica) {
        until(() -> {
            var unused = replica.call("probe");
            return !replica.storeIsDown();
        });
    }

    List<String> warningsAndNews() {
        return lines.stream()
                .filter(line -> line.matches("(?s)(WARN|ERROR|INFO dev\\.ballast).*"))
                .toList();
    }

    void assertCountsIn(RedisRateLimitStore store) throws IOException {
        Replica replica = closing(new Replica(store, r -> r.limit(3).refuseWithoutStore(true)));
        assertThat(replica.admitted("ada", 5)).isEqualTo(3);
    }

    /** Whose client a store connects with. The user's has Lettuce's default options and timeouts. */
    enum Owner {
        STORE,
        USER
    }

    RedisRateLimitStore connect(Owner owner, URI uri) {
        return owner == Owner.STORE
                ? RedisRateLimitStore.connect(uri, "orders")
                : RedisRateLimitStore.connect(closing(RedisClient.create(uri.toString())), "orders");
    }

    /** As Spring makes it for a lazy bean. */
    @SuppressWarnings("unchecked")
    static <T> T proxyOf(T client) {
        ProxyFactory factory = new ProxyFactory(client);
        factory.setProxyTargetClass(true);
        return (T) factory.getProxy();
    }

    /** A replica that admits a call only if Redis has counted it. */
    Replica strict(RedisRateLimitStore store) throws IOException {
        return closing(new Replica(store, r -> r.limit(3).storeTimeout(TIMEOUT).refuseWithoutStore(true)));
    }

    /** Waits for half as long as Lettuce's default timeout, until Redis counts keys of every shard. */
    static void awaitCounting(Replica strict) {
        until(() -> Stream.generate(() -> UUID.randomUUID().toString())
                .limit(20)
                .allMatch(key -> strict.call(key) == null));
    }

    /** The name that Redis knows a key of {@link Replica} by. */
    static String redisKey(String key) throws NoSuchAlgorithmException {
        return "ballast:v1:ratelimit:orders:3600000:server:"
                + HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(key.getBytes(UTF_16BE)));
    }

    static String manual() throws IOException {
        return Files.readString(Path.of("../docs/rate-limit.md"));
    }

    /** Creates the user {@code ballast} with the password {@code password}, by the manual's own command. */
    static void addTheManualsUser(LocalRedis node) throws IOException {
        Matcher command = Pattern.compile("(?m)^ACL SETUSER [^`]+").matcher(manual());
        assertThat(command.find()).isTrue();
        node.send(command.group().strip().replaceAll("\\s+", " "));
    }

    /** Lettuce 7 tries a command that open-source Redis lacks, and that an ACL of Redis 7 therefore cannot name. */
    static void assertNothingWasDenied(LocalRedis node) {
        assertThat(node.<List<Map<String, Object>>>ask(commands -> commands.aclLog()))
                .filteredOn(denial -> !"client".equals(denial.get("object")))
                .isEmpty();
    }
}
