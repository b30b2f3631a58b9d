package dev.ballast.redis;

import io.lettuce.core.RedisException;
import io.lettuce.core.RedisURI;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the topology up to date. While it is in doubt, the nodes that know it are asked in turn, and no question waits
 * for the one before. So a frozen node costs half a second and one connection, and a node with an outdated view is not
 * the only one heard.
 */
final class Discovery {
    /** Completes when a node has answered for the first time, or all have failed. */
    final CompletableFuture<Void> settled = new CompletableFuture<>();

    private final Deployment deployment;
    private final Runnable onAnswer;

    private volatile @Nullable Topology topology;
    private volatile @Nullable Throwable lastFailure;

    // Guarded by this object's lock.
    private final Set<RedisURI> beingAsked = new HashSet<>();
    private List<RedisURI> sources;
    private long turn;
    private long newestAnswer;
    private boolean inDoubt;
    private boolean polling;
    private boolean closed;

    Discovery(Deployment deployment, Runnable onAnswer) {
        this.deployment = deployment;
        this.onAnswer = onAnswer;
        this.sources = deployment.seeds();
    }

    /** Throws if no node has told it yet. */
    Topology topology() {
        Topology known = topology;
        if (known == null) {
            throw new RedisException("No sentinel or cluster node has named a master yet", lastFailure);
        }
        return known;
    }

    List<RedisURI> masters() {
        Topology known = topology;
        return known == null ? List.of() : known.masters();
    }

    /** Asks until a node answers. */
    void refresh() {
        synchronized (this) {
            inDoubt = true;
            if (polling) {
                return;
            }
            polling = true;
        }
        poll();
    }

    private void poll() {
        synchronized (this) {
            polling = inDoubt && !closed;
            if (!polling) {
                return;
            }
        }
        CompletableFuture.delayedExecutor(Connector.BETWEEN_ATTEMPTS.toMillis(), TimeUnit.MILLISECONDS, Runnable::run)
                .execute(this::poll);
        askNext();
    }

    @SuppressWarnings("FutureReturnValueIgnored") // Both ends of the answer are handled.
    private void askNext() {
        RedisURI source;
        long question;
        synchronized (this) {
            if (closed || beingAsked.containsAll(sources)) {
                return;
            }
            do {
                source = sources.get((int) (turn++ % sources.size()));
            } while (!beingAsked.add(source));
            question = turn;
        }
        RedisURI asked = source;
        deployment.ask().apply(asked).whenComplete((answer, error) -> {
            if (error == null) {
                answered(asked, question, answer);
            } else {
                failed(asked, Connector.unwrap(error));
            }
        });
    }

    private void answered(RedisURI source, long question, Topology answer) {
        synchronized (this) {
            beingAsked.remove(source);
            // A node that was frozen answers late, with what it knew before.
            if (question < newestAnswer) {
                return;
            }
            newestAnswer = question;
            inDoubt = false;
            topology = answer;
            sources = Stream.concat(deployment.seeds().stream(), answer.peers().stream())
                    .distinct()
                    .toList();
        }
        onAnswer.run();
        settled.complete(null);
    }

    private void failed(RedisURI source, Throwable error) {
        lastFailure = error;
        boolean unaskedLeft;
        boolean answerDue;
        synchronized (this) {
            beingAsked.remove(source);
            unaskedLeft = topology == null && turn < sources.size();
            answerDue = !beingAsked.isEmpty();
        }
        // The application's start waits for the first round, so that one does not pause.
        if (unaskedLeft) {
            askNext();
        } else if (!answerDue) {
            settled.complete(null);
        }
    }

    synchronized void close() {
        closed = true;
    }
}
