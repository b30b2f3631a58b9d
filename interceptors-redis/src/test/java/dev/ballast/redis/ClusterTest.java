package dev.ballast.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.lettuce.core.RedisURI;
import io.lettuce.core.cluster.ClusterClientOptions;
import io.lettuce.core.cluster.ClusterTopologyRefreshOptions;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.cluster.SlotHash;
import java.io.IOException;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Two shards, of which the first has a replica that takes over only when it is told to. */
@Tag("slow")
class ClusterTest extends RedisFixture {
    private static final int HALF = SlotHash.SLOT_COUNT / 2;

    private LocalRedis second;
    private LocalRedis standby;
    private List<LocalRedis> nodes;

    @BeforeEach
    void start() throws IOException {
        second = closing(new LocalRedis(folder));
        standby = closing(new LocalRedis(folder));
        nodes = List.of(redis, second, standby);
        for (LocalRedis node : nodes) {
            addTheManualsUser(node.start("cluster-enabled yes", "cluster-node-timeout 600000"));
            node.send("CLUSTER SET-CONFIG-EPOCH " + (nodes.indexOf(node) + 1));
        }
        redis.ask(commands -> commands.clusterAddSlots(IntStream.range(0, HALF).toArray()));
        second.ask(commands ->
                commands.clusterAddSlots(IntStream.range(HALF, 2 * HALF).toArray()));
        redis.send("CLUSTER MEET 127.0.0.1 " + second.port);
        redis.send("CLUSTER MEET 127.0.0.1 " + standby.port);
        second.send("CLUSTER MEET 127.0.0.1 " + standby.port);
        until(() -> nodes.stream()
                .allMatch(node -> node.ask(commands -> commands.clusterInfo().contains("cluster_state:ok")
                        && !commands.clusterNodes().contains("handshake"))));
        standby.send("CLUSTER REPLICATE " + id(redis));
    }

    private static String id(LocalRedis node) {
        return node.ask(commands -> commands.clusterMyId());
    }

    /** As the manual's user, with Lettuce's default options and timeouts. */
    private RedisClusterClient client(LocalRedis... seeds) {
        return closing(RedisClusterClient.create(Stream.of(seeds)
                .map(seed -> RedisURI.create("redis://ballast:password@127.0.0.1:" + seed.port))
                .toList()));
    }

    private Replica replica(LocalRedis... seeds) throws IOException {
        return strict(RedisRateLimitStore.connect(client(seeds), "orders"));
    }

    @Test
    void aFrozenReplicaIsPassedOverAtStartUpWhereverItStandsAmongTheSeeds() throws Exception {
        standby.freeze();

        awaitCounting(replica(standby, redis));
        awaitCounting(replica(redis, standby));
        awaitCounting(replica(second));

        assertNothingWasDenied(redis);
        assertNothingWasDenied(second);
    }

    @Test
    void aFrozenMasterIsLeftAfterAFailoverAndKeepsNoConnection() throws Exception {
        Replica running = replica(redis);
        awaitCounting(running);
        redis.freeze();
        until(() -> running.call("key " + System.nanoTime()) != null);

        standby.send("CLUSTER FAILOVER TAKEOVER");

        awaitCounting(running);
        awaitCounting(replica(redis, second));
        redis.thaw();
        until(() -> !redis.ask(commands -> commands.clientList()).contains("user=ballast"));
    }

    @Test
    void aKeyKeepsItsCountWhileItsSlotMoves() throws Exception {
        Replica replica = replica(redis);
        String key = redisKey("ada");
        int slot = SlotHash.getSlot(key);
        LocalRedis from = slot < HALF ? redis : second;
        LocalRedis to = slot < HALF ? second : redis;

        to.send("CLUSTER SETSLOT " + slot + " IMPORTING " + id(from));
        from.send("CLUSTER SETSLOT " + slot + " MIGRATING " + id(to));
        assertThat(replica.admitted("ada", 2)).isEqualTo(2);
        to.send("CLUSTER SETSLOT " + slot + " NODE " + id(to));
        from.send("CLUSTER SETSLOT " + slot + " NODE " + id(to));

        assertThat(replica.admitted("ada", 5)).isEqualTo(1);
        assertThat(to.<String>ask(commands -> commands.get(key))).isEqualTo("3");
        assertThat(warningsAndNews()).isEmpty();
        nodes.forEach(RedisFixture::assertNothingWasDenied);
    }

    @Test
    void aClientBehindAProxyReachesEveryShard() throws IOException {
        awaitCounting(strict(RedisRateLimitStore.connect(proxyOf(client(redis)), "orders")));
    }

    @Test
    void aClientBehindAProxyFollowsAFailoverThoughItRefreshesNoTopologyItself() throws IOException {
        RedisClusterClient client = client(second);
        client.setOptions(ClusterClientOptions.builder()
                .topologyRefreshOptions(ClusterTopologyRefreshOptions.builder()
                        .disableAllAdaptiveRefreshTriggers()
                        .build())
                .build());
        Replica running = strict(RedisRateLimitStore.connect(proxyOf(client), "orders"));
        awaitCounting(running);

        redis.close();
        standby.send("CLUSTER FAILOVER TAKEOVER");

        awaitCounting(running);
    }

    @Test
    void theStoreAndYourClientCanBeClosedInEitherOrder() {
        RedisClusterClient client = client(redis);
        var yours = client.connect().sync();
        RedisRateLimitStore first = RedisRateLimitStore.connect(client, "orders");
        RedisRateLimitStore last = RedisRateLimitStore.connect(client, "orders");

        first.close();
        assertThat(yours.ping()).isEqualTo("PONG");
        client.shutdown();
        last.close();

        until(() -> nodes.stream()
                .noneMatch(node -> node.ask(commands -> commands.clientList()).contains("user=ballast")));
        assertThat(warningsAndNews()).isEmpty();
    }
}
