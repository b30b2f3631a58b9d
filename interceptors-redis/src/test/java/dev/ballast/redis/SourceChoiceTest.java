package dev.ballast.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Two failures of a master in a row make the store ask another source for the topology. These are not two in a row. */
@Tag("slow")
class SourceChoiceTest extends RedisFixture {
    private static final RedisURI FIRST = RedisURI.create("first", 1);
    private static final RedisURI SECOND = RedisURI.create("second", 1);

    /** The sources that have answered, in order. They are names only, and nothing connects to them. */
    private final List<RedisURI> asked = new CopyOnWriteArrayList<>();

    private final AtomicInteger answers = new AtomicInteger();
    private volatile RedisURI master;

    @BeforeEach
    void nameTheMaster() {
        master = RedisURI.create(redis.uri());
    }

    private RedisDeployment deployment(Function<RedisURI, NodeConnection.Dialer> dialer) {
        return new RedisDeployment(
                List.of(FIRST, SECOND),
                source -> {
                    asked.add(source);
                    return CompletableFuture.completedFuture(RedisTopology.of(master));
                },
                dialer);
    }

    private TopologyDiscovery startDiscovery() {
        TopologyDiscovery discovery = new TopologyDiscovery(deployment(node -> null), answers::incrementAndGet);
        closing(discovery::close);
        discovery.refresh();
        return discovery;
    }

    private void failMaster(TopologyDiscovery discovery) {
        int before = answers.get();
        discovery.masterFailed();
        until(() -> answers.get() > before);
    }

    @Test
    void aFailureIsForgottenOnceTheMasterHasAnswered() {
        TopologyDiscovery discovery = startDiscovery();

        failMaster(discovery);
        discovery.mastersHealthy();
        failMaster(discovery);

        assertThat(asked).containsOnly(FIRST);
    }

    @Test
    void aFailureOfTheFormerMasterDoesNotCountAgainstTheNewOne() {
        TopologyDiscovery discovery = startDiscovery();
        master = RedisURI.create("promoted", 1);

        failMaster(discovery);
        failMaster(discovery);

        assertThat(asked).containsOnly(FIRST);
    }

    @Test
    void neitherARedirectNorAFailureOfTheNodeThatItNamesIsAFailureOfTheMaster() throws IOException {
        redis.start();
        LocalRedis other = closing(new LocalRedis(folder)).start();
        ScriptRouter router = new ScriptRouter(deployment(
                RedisDeployment.of(closing(RedisClient.create()), master).dialer()));
        closing(router::close);
        router.start();
        redis.send("SET key redirects");
        String script = "return redis.error_reply(redis.call('GET', KEYS[1]) and 'ASK 1 127.0.0.1:%d' or 'ERR broken')"
                .formatted(other.port);

        for (int round = 0; round < 2; round++) {
            int before = asked.size();
            assertThat(router.eval(script, "key"))
                    .failsWithin(Duration.ofSeconds(30))
                    .withThrowableThat()
                    .withMessageContaining("broken");
            until(() -> asked.size() > before);
        }

        assertThat(asked).containsOnly(FIRST);
    }
}
