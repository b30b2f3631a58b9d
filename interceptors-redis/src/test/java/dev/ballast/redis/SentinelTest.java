package dev.ballast.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisURI;
import java.io.IOException;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A master and its replica behind three sentinels, which fail over only when they are told to. */
@Tag("slow")
class SentinelTest extends RedisFixture {
    private final List<LocalRedis> sentinels = new ArrayList<>();
    private LocalRedis standby;

    @BeforeEach
    void start() throws IOException {
        redis.start();
        standby = closing(new LocalRedis(folder)).start("replicaof 127.0.0.1 " + redis.port);
        until(() -> redis.ask(commands -> commands.info("replication")).contains("state=online"));
        for (int i = 0; i < 3; i++) {
            sentinels.add(closing(new LocalRedis(folder))
                    .startSentinel(
                            "sentinel monitor shop 127.0.0.1 " + redis.port + " 2",
                            "sentinel down-after-milliseconds shop 600000"));
        }
    }

    private URI uri(String user, String database, String master) {
        return URI.create(sentinels.stream()
                .map(sentinel -> "127.0.0.1:" + sentinel.port)
                .collect(Collectors.joining(",", "redis-sentinel://" + user, database + "#" + master)));
    }

    private void failOver() {
        until(() -> {
            try {
                sentinels.get(2).send("SENTINEL FAILOVER shop");
                return true;
            } catch (RedisCommandExecutionException replicaNotYetKnown) {
                return false;
            }
        });
        // Not by a command, since the sentinel closes the connections of the replica that it promotes.
        until(() -> standby.log().contains("MASTER MODE enabled"));
    }

    @ParameterizedTest
    @EnumSource
    void frozenSentinelsAtTheFrontOfTheUriArePassedOverAtStartUp(Owner owner) throws Exception {
        sentinels.get(0).freeze();
        sentinels.get(1).freeze();

        awaitCounting(strict(connect(owner, uri("", "", "shop"))));
    }

    @Test
    void aFrozenMasterIsLeftAfterAFailoverThoughASentinelIsFrozenToo() throws Exception {
        Replica replica = strict(connect(Owner.USER, uri("", "", "shop")));
        sentinels.get(0).freeze();
        redis.freeze();
        assertThat(replica.call("ada")).hasMessage("UNAVAILABLE: Rate limit cannot be checked");

        failOver();

        awaitCounting(replica);
        assertThat(standby.<Long>ask(commands -> commands.dbsize())).isGreaterThanOrEqualTo(20);
    }

    @Test
    void theManualsAclServesThroughTheFailoverOfAMasterThatLivesOn() throws Exception {
        addTheManualsUser(redis);
        addTheManualsUser(standby);
        Replica replica = strict(connect(Owner.STORE, uri("ballast:password@", "/2", "shop")));
        assertThat(replica.admitted("ada", 5)).isEqualTo(3);

        failOver();
        // The sentinels would do this themselves, some seconds later.
        redis.send("REPLICAOF 127.0.0.1 " + standby.port);

        awaitCounting(replica);
        assertNothingWasDenied(redis);
        assertNothingWasDenied(standby);
    }

    @Test
    void aSentinelIsAskedAsTheUserThatYourClientNamesForIt() throws IOException {
        LocalRedis sentinel = sentinels.get(0);
        Matcher permission = Pattern.compile("\\+sentinel[^`]+").matcher(manual());
        assertThat(permission.find()).isTrue();
        sentinel.send("ACL SETUSER watcher on >word " + permission.group());
        sentinel.send("ACL SETUSER default off");
        RedisURI uri = RedisURI.builder()
                .withSentinel(RedisURI.create("redis://watcher:word@127.0.0.1:" + sentinel.port))
                .withSentinelMasterId("shop")
                .build();

        assertCountsIn(RedisRateLimitStore.connect(closing(RedisClient.create(uri)), "orders"));
    }

    @Test
    void aSentinelThatNamesADeadMasterIsPassedOver() throws IOException {
        LocalRedis dead = new LocalRedis(folder);
        sentinels.set(
                0,
                closing(new LocalRedis(folder)).startSentinel("sentinel monitor shop 127.0.0.1 " + dead.port + " 2"));

        awaitCounting(strict(connect(Owner.STORE, uri("", "", "shop"))));
    }

    @Test
    void aMasterThatNoSentinelKnowsIsNamed() throws IOException {
        assertThat(strict(connect(Owner.STORE, uri("", "", "shpo"))).call("ada"))
                .isNotNull();

        assertThat(warningsAndNews()).singleElement().asString().contains("knows no master named shpo");
    }
}
