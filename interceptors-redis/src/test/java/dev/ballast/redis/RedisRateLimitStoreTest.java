package dev.ballast.redis;

import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.StatusRuntimeException;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SslOptions;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.protocol.ProtocolVersion;
import java.io.BufferedReader;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The shared limit against a real redis-server. */
class RedisRateLimitStoreTest extends RedisFixture {
    @Test
    void replicasShareEachKeysLimitAndRefuseAsOneProcessDoes() throws IOException {
        redis.start();
        Replica one = replica(r -> r.limit(5));
        Replica other = replica(r -> r.limit(5));

        assertThat(List.of(one.admitted("ada", 3), other.admitted("ada", 3), other.admitted("bob", 9)))
                .containsExactly(3L, 2L, 5L);

        StatusRuntimeException refusal = one.call("ada");
        assertThat(refusal).hasMessage("RESOURCE_EXHAUSTED: Rate limit exceeded (5 per 3600000ms)");
        assertThat(Integer.parseInt(refusal.getTrailers().get(Pushback.KEY))).isBetween(3_400_000, 3_600_001);
    }

    @Test
    @Tag("slow")
    void twoJvmsShareOneLimitWithFewRequests() throws Exception {
        redis.start();
        Process jvm = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-cp",
                        System.getProperty("java.class.path"),
                        Replica.class.getName(),
                        redis.uri().toString())
                .redirectErrorStream(true)
                .start();
        closing(jvm::destroyForcibly);
        Replica here = replica(r -> r.limit(1000));
        BufferedReader output = jvm.inputReader();
        assertThat(output.lines().filter("ready"::equals).findFirst()).isPresent();

        long admittedHere = here.admitted("ada", 100);
        jvm.getOutputStream().close();
        until(() -> redis.ask(commands ->
                        Long.parseLong(commands.get(commands.keys("*").get(0))))
                > 200);
        admittedHere += here.admitted("ada", 1900);
        long admittedThere = output.lines()
                .filter(line -> line.startsWith("admitted "))
                .mapToLong(line -> Long.parseLong(line.substring(9)))
                .findFirst()
                .orElseThrow();

        assertThat(admittedHere + admittedThere).isEqualTo(1000);
        assertThat(List.of(admittedHere, admittedThere)).allMatch(admitted -> admitted >= 90);
        Matcher evals = Pattern.compile("cmdstat_eval:calls=(\\d+)")
                .matcher(redis.ask(commands -> commands.info("commandstats")));
        assertThat(evals.find()).isTrue();
        assertThat(Integer.parseInt(evals.group(1))).isLessThan(4000 / 20);
    }

    @Test
    void aKeyHasItsReleasedLayoutHoldsNoCallersTextAndExpires() throws Exception {
        redis.start();
        String text = "{tag}*\r\nFLUSHALL\r\n";
        replica(r -> r.limit(5)).admitted(text, 2);
        replica(r -> r.limit(5).key(call -> null)).admitted("", 1);

        String keyless = "ballast:v1:ratelimit:orders:3600000:server";
        String keyed = redisKey(text);
        assertThat(redis.<List<String>>ask(commands -> commands.keys("*"))).containsExactlyInAnyOrder(keyless, keyed);
        assertThat(redis.<String>ask(commands -> commands.get(keyed))).isEqualTo("2");
        assertThat(redis.<Long>ask(commands -> commands.pttl(keyed))).isBetween(3_400_000L, 3_600_000L);
    }

    @Test
    void aKeyThatHoldsSomethingElseIsLeftAsItIsAndAffectsNoOther() throws Exception {
        redis.start();
        List<String> texts = List.of("text", "", "1.5", "1e1", " 1", "01", "0x1", "-9", "9".repeat(20));
        for (String text : texts) {
            String key = redisKey(text);
            redis.ask(commands -> commands.set(key, text));
        }
        String list = redisKey("list");
        redis.ask(commands -> commands.rpush(list, "item"));
        Replica replica = replica(r -> r.limit(3));
        Replica strict = replica(r -> r.limit(3).refuseWithoutStore(true));

        assertThat(replica.admitted("list", 5)).isEqualTo(3);
        assertThat(strict.call("list")).hasMessage("UNAVAILABLE: Rate limit cannot be checked");
        assertThat(texts).allMatch(text -> replica.admitted(text, 5) == 3 && strict.call(text) != null);

        assertThat(List.of(replica.admitted("ada", 2), strict.admitted("ada", 2)))
                .containsExactly(2L, 1L);
        assertThat(warningsAndNews()).isNotEmpty().allMatch(line -> line.contains("cannot count one key"));
        assertThat(warningsAndNews().get(0)).contains(list);
        for (String text : texts) {
            String key = redisKey(text);
            assertThat(redis.<List<?>>ask(commands -> List.of(commands.get(key), commands.pttl(key))))
                    .isEqualTo(List.of(text, -1L));
        }
        assertThat(redis.<Long>ask(commands -> commands.del(list))).isOne();
        until(() -> strict.call("list") == null);
    }

    @Test
    @DisabledOnOs(value = OS.WINDOWS, disabledReason = "Its redis-server is older than 6.2")
    void theManualsAclServesADatabaseNumberAndAClientName() throws IOException {
        addTheManualsUser(redis.start());
        String uri = "redis://ballast:password@127.0.0.1:" + redis.port;
        RedisClient named = closing(RedisClient.create(uri + "/3?clientName=shop"));
        named.setOptions(
                ClientOptions.builder().protocolVersion(ProtocolVersion.RESP2).build());

        assertCountsIn(RedisRateLimitStore.connect(URI.create(uri + "/2"), "orders"));
        assertCountsIn(RedisRateLimitStore.connect(named, "orders"));

        assertThat(redis.<String>ask(commands -> commands.info("keyspace"))).contains("db2:keys=1", "db3:keys=1");
        assertThat(redis.<String>ask(commands -> commands.clientList())).contains("name=shop");
        assertNothingWasDenied(redis);
    }

    @Test
    @DisabledOnOs(value = OS.WINDOWS, disabledReason = "Its redis-server is older than 6.2")
    void theReleasedAclStillServes() throws IOException {
        redis.start("user old on >word ~ballast:* +eval +get +incrby +pttl +pexpire");

        assertCountsIn(RedisRateLimitStore.connect(URI.create("redis://old:word@127.0.0.1:" + redis.port), "orders"));
    }

    @Test
    @Tag("slow")
    void aConnectionThatRedisClosesAsIdleIsReplacedBeforeACallNeedsIt() throws IOException {
        redis.start("timeout 1");
        Relay relay = closing(new Relay(redis.port));
        Replica replica = strict(RedisRateLimitStore.connect(relay.uri(), "orders"));

        until(() -> relay.accepted.get() > 1);

        assertThat(replica.admitted("ada", 5)).isEqualTo(3);
        assertThat(warningsAndNews()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void aRequestThatCrossesTheClosingOfItsConnectionIsSentAgain(Owner owner) throws IOException {
        Relay relay = closing(new Relay(redis.start().port));
        Replica replica =
                closing(new Replica(connect(owner, relay.uri()), r -> r.limit(3).refuseWithoutStore(true)));

        relay.hangUpOnNextRequest();

        assertThat(replica.admitted("ada", 5)).isEqualTo(3);
        assertThat(relay.accepted).hasValue(2);
        assertThat(warningsAndNews()).isEmpty();
    }

    @Test
    void aClientBehindAProxyServes() throws IOException {
        RedisClient client = closing(RedisClient.create(redis.start().uri().toString()));

        assertCountsIn(RedisRateLimitStore.connect(proxyOf(client), "orders"));
    }

    @Test
    void aSentinelUriWithoutAMasterIdIsRefused() {
        RedisURI uri = RedisURI.builder().withSentinel("127.0.0.1", redis.port).build();
        RedisClient client = closing(RedisClient.create(uri));

        assertThatIllegalArgumentException()
                .isThrownBy(() -> RedisRateLimitStore.connect(client, "orders"))
                .withMessageContaining("master id");
    }

    @Test
    void aClientWithoutAUriIsRefused() {
        RedisClient client = closing(RedisClient.create());

        assertThatIllegalArgumentException()
                .isThrownBy(() -> RedisRateLimitStore.connect(client, "orders"))
                .withMessageStartingWith("client must be one that was created with a URI");
    }

    @Test
    @Tag("slow")
    void aNewPeriodBeginsWhenRedisSaysSo() throws IOException {
        redis.start();
        Replica replica = replica(r -> r.limit(1).period(Duration.ofMillis(200)));

        until(() -> replica.call("ada") != null);
        until(() -> replica.call("ada") == null);
        until(() -> redis.ask(commands -> commands.dbsize()) == 0);
    }

    @Test
    void aServiceStartsWithoutRedisAndJoinsWhenItComes() throws IOException {
        Replica replica = replica(r -> r.limit(3).storeTimeout(TIMEOUT));

        assertThat(replica.admitted("ada", 9)).isEqualTo(3);
        assertThat(replica.storeIsDown()).isTrue();

        redis.start();
        awaitRecovery(replica);
        assertThat(replica(r -> r.limit(3)).admitted("bob", 2) + replica.admitted("bob", 9))
                .isEqualTo(3);
        until(() -> warningsAndNews().size() > 1);
        assertThat(warningsAndNews())
                .satisfiesExactly(
                        line -> assertThat(line)
                                .contains(
                                        "WARN",
                                        "redis(orders) is down, so this process counts alone",
                                        "Connection refused"),
                        line -> assertThat(line).contains("INFO", "redis(orders) is back"));
    }

    @Test
    void throughARestartTheProcessGoesOnFromItsOwnCount() throws IOException {
        redis.start();
        Replica replica = replica(r -> r.limit(3).storeTimeout(TIMEOUT));
        assertThat(replica.admitted("ada", 2)).isEqualTo(2);

        redis.close();
        assertThat(replica.admitted("ada", 9)).isEqualTo(1);
        redis.start();

        awaitRecovery(replica);
        assertThat(replica(r -> r.limit(3)).admitted("bob", 2) + replica.admitted("bob", 9))
                .isEqualTo(3);
    }

    @Test
    @DisabledOnOs(value = OS.WINDOWS, disabledReason = "Its redis-server is older than 6.2")
    void aRedisThatStallsIsNotWaitedFor() throws IOException {
        redis.start();
        Replica replica = replica(r -> r.limit(3).storeTimeout(TIMEOUT).refuseWithoutStore(true));
        redis.send("CLIENT PAUSE 600000 WRITE");

        assertThat(replica.call("ada")).hasMessage("UNAVAILABLE: Rate limit cannot be checked");
        assertThat(replica.admitted("ada", 1000)).isZero();
        assertThat(warningsAndNews()).singleElement().asString().contains("calls are refused: no answer within 1000ms");

        redis.send("CLIENT UNPAUSE");
        awaitRecovery(replica);
        assertThat(replica.admitted("bob", 9)).isEqualTo(3);
    }

    @Test
    @DisabledOnOs(value = OS.WINDOWS, disabledReason = "Its redis-server is older than 6.2")
    void aPasswordWorksAndIsNeverShown() throws IOException {
        redis.start("requirepass s3cret/right");
        RedisRateLimitStore wrong =
                RedisRateLimitStore.connect(URI.create("redis://:s3cret-wrong@127.0.0.1:" + redis.port), "orders");

        assertCountsIn(
                RedisRateLimitStore.connect(URI.create("redis://:s3cret%2Fright@127.0.0.1:" + redis.port), "orders"));
        assertThat(closing(new Replica(wrong, r -> r.limit(1))).admitted("ada", 2))
                .isEqualTo(1);

        assertThat(warningsAndNews()).singleElement().asString().contains("WRONGPASS");
        assertThat(wrong + " " + lines).doesNotContain("s3cret");
    }

    @ParameterizedTest
    @ValueSource(strings = {"Connection closed prematurely", "RedisHandshakeHandler not registered"})
    void aRejectedHandshakeIsReportedEvenIfTheClientFirstSeesOnlyAClosedChannel(String hidden) {
        var causes = List.of(hidden, "WRONGPASS").iterator();
        NodeConnection connector = new NodeConnection(
                () -> CompletableFuture.failedFuture(
                        new IllegalStateException(causes.hasNext() ? causes.next() : "WRONGPASS")),
                () -> {});

        assertThat(connector.run(connection -> CompletableFuture.completedFuture("PONG")))
                .failsWithin(NodeConnection.TIMEOUT)
                .withThrowableThat()
                .withMessageContaining("WRONGPASS");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "http://:s3cret@127.0.0.1",
                "redis://user:s3cret#x@127.0.0.1",
                "redis://user:12/s3cret@127.0.0.1",
                "redis://:s3cret@127.0.0.1/first"
            })
    void aBadUriIsRefusedWithoutBeingQuoted(String uri) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> RedisRateLimitStore.connect(URI.create(uri), "orders"))
                .withMessageStartingWith("uri must be like")
                .withMessageNotContaining("s3cret")
                .withNoCause();
    }

    @Test
    void aNameCannotReachIntoAnotherQuota() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> RedisRateLimitStore.connect(redis.uri(), "orders:1000"))
                .withMessageStartingWith("name must be");
    }

    @Test
    void yourOwnClientBringsTlsAndStaysYours() throws Exception {
        redis.start();
        TlsFront front = closing(new TlsFront(folder, redis.port));
        RedisClient client = closing(RedisClient.create("rediss://127.0.0.1:" + front.port()));
        client.setOptions(ClientOptions.builder()
                .sslOptions(SslOptions.builder()
                        .truststore(front.keys.toFile(), TlsFront.PASSWORD)
                        .build())
                .build());
        RedisRateLimitStore store = RedisRateLimitStore.connect(client, "orders");

        assertCountsIn(store);
        store.close();

        assertThat(client.connect().sync().dbsize()).isEqualTo(1);
    }

    @Test
    @Tag("slow")
    void aClusterWorks() throws IOException {
        redis.start("cluster-enabled yes")
                .ask(commands ->
                        commands.clusterAddSlots(IntStream.range(0, 16_384).toArray()));
        until(() -> redis.ask(commands -> commands.clusterInfo().contains("cluster_state:ok")));

        assertCountsIn(RedisRateLimitStore.connect(
                closing(RedisClusterClient.create(redis.uri().toString())), "orders"));
    }

    @Test
    void theManualsExampleRuns() throws IOException {
        URI uri = redis.start().uri();

        RedisRateLimitStore store = RedisRateLimitStore.connect(uri, "orders");
        RpcInterceptor quota = createRateLimitInterceptor(r -> r.limit(1000).store(store));

        store.close();
        assertThat(warningsAndNews()).isEmpty();
        assertThat(quota)
                .hasToString("rateLimit(limit=1000, period=1s, store, storeTimeout=100ms, refuseWithoutStore=false)");
    }

    @Test
    void aHostMayHaveAnUnderscore() {
        RedisURI parsed = RedisRateLimitStore.parse(URI.create("redis://user:word@my_redis:6380/2"));

        assertThat(List.of(parsed.getHost(), parsed.getPort(), parsed.getDatabase()))
                .containsExactly("my_redis", 6380, 2);
    }
}
