package dev.ballast.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.lettuce.core.RedisURI;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Which source wins when the nodes disagree, with replies in orders that real nodes cannot be made to keep. */
class TopologyDiscoveryTest {
    private static final RedisURI FIRST = RedisURI.create("first", 1);
    private static final RedisURI SECOND = RedisURI.create("second", 1);
    private static final RedisURI PEER = RedisURI.create("peer", 1);

    private record Question(RedisURI source, CompletableFuture<RedisTopology> answer) {}

    private final BlockingQueue<Question> questions = new LinkedBlockingQueue<>();
    private TopologyDiscovery discovery;

    private void start(RedisURI... seeds) {
        discovery = new TopologyDiscovery(new RedisDeployment(List.of(seeds), this::ask, master -> null), () -> {});
        discovery.refresh();
    }

    @AfterEach
    void stop() {
        discovery.close();
    }

    private CompletableFuture<RedisTopology> ask(RedisURI source) {
        Question question = new Question(source, new CompletableFuture<>());
        questions.add(question);
        return question.answer();
    }

    private CompletableFuture<RedisTopology> questionTo(RedisURI source) throws InterruptedException {
        Question question = questions.poll(30, TimeUnit.SECONDS);
        assertThat(question.source()).isEqualTo(source);
        // Until the discovery listens, an answer would be taken on its thread and not on the test's.
        RedisFixture.until(() -> question.answer().getNumberOfDependents() > 0);
        return question.answer();
    }

    private static RedisTopology view(String master) {
        RedisURI address = RedisURI.create(master, 1);
        return new RedisTopology(
                List.of(address), key -> address, List.of(PEER), List.of(master), List.of(master, "peer"));
    }

    @Test
    void itStaysWithOneSourceUntilItsMasterHasFailedTwiceInARow() throws InterruptedException {
        BlockingQueue<RedisURI> heard = new LinkedBlockingQueue<>();
        RedisDeployment deployment = new RedisDeployment(
                List.of(FIRST, SECOND),
                source -> CompletableFuture.completedFuture(RedisTopology.of(source)),
                master -> null);
        discovery = new TopologyDiscovery(deployment, () -> heard.addAll(discovery.masters()));
        List<RedisURI> order = new ArrayList<>();

        for (Runnable cause : List.<Runnable>of(
                discovery::refresh,
                discovery::refresh,
                discovery::masterFailed,
                discovery::masterFailed,
                discovery::refresh)) {
            cause.run();
            order.add(heard.poll(30, TimeUnit.SECONDS));
        }

        assertThat(order).containsExactly(FIRST, FIRST, FIRST, SECOND, SECOND);
    }

    @Test
    void aSlowFirstSeedOverrulesTheSecond() throws InterruptedException {
        start(FIRST, SECOND);
        CompletableFuture<RedisTopology> slow = questionTo(FIRST);
        questionTo(SECOND).complete(view("former"));

        slow.complete(view("current"));

        assertThat(discovery.masters()).map(RedisURI::getHost).containsExactly("current");
    }

    @Test
    void aFormerPeerThatNowServesAnotherClusterIsNotFollowed() throws InterruptedException {
        start(FIRST);
        questionTo(FIRST).complete(view("ours"));
        discovery.refresh();
        var unused = questionTo(FIRST);

        questionTo(PEER).complete(view("foreign"));

        assertThat(discovery.masters()).map(RedisURI::getHost).containsExactly("ours");
    }
}
