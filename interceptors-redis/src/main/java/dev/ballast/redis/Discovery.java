package dev.ballast.redis;

import io.lettuce.core.RedisException;
import io.lettuce.core.RedisURI;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the topology up to date. Any node's view may be outdated, so it stays with one source for as long as the masters
 * that this names are working, and starts with the first seed.
 *
 * <p>A round of questions begins with that source. Until somebody answers, one more is asked every half second, so a frozen
 * node costs no more than that and one connection. Of a round's answers, that to the earliest question holds.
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
    private RedisURI trusted;
    private @Nullable Round round;

    /** Whether a master has failed since the last round began, and whether one had before it. */
    private boolean failing;

    private boolean wasFailing;

    private boolean inDoubt;
    private boolean polling;
    private boolean closed;

    private static final class Round {
        /** The position among the sources of the first that it asks. */
        final int first;

        /** The sources that it has come to so far, and the turn of the earliest that has answered. */
        int turns;

        int answered = Integer.MAX_VALUE;

        Round(int first) {
            this.first = first;
        }

        boolean isAnswered() {
            return answered != Integer.MAX_VALUE;
        }
    }

    Discovery(Deployment deployment, Runnable onAnswer) {
        this.deployment = deployment;
        this.onAnswer = onAnswer;
        this.sources = deployment.seeds();
        this.trusted = sources.get(0);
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

    /** As {@link #refresh}. If the last answer has not helped either, the next source is asked first. */
    void masterFailed() {
        synchronized (this) {
            failing = true;
        }
        refresh();
    }

    /** A failure before this is not one in a row with the next. */
    synchronized void mastersAnswered() {
        wasFailing = false;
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
        Round current;
        RedisURI source;
        int turn;
        synchronized (this) {
            if (closed || beingAsked.containsAll(sources)) {
                return;
            }
            current = openRound();
            do {
                turn = current.turns++;
                source = sources.get((current.first + turn) % sources.size());
            } while (!beingAsked.add(source));
        }
        RedisURI asked = source;
        int askedInTurn = turn;
        deployment.ask().apply(asked).whenComplete((answer, error) -> {
            if (error != null) {
                failed(asked, Connector.unwrap(error));
            } else if (isOfAnotherCluster(asked, answer)) {
                failed(asked, new RedisException("A former node of the cluster now belongs to another"));
            } else {
                answered(asked, current, askedInTurn, answer);
            }
        });
    }

    private synchronized Round openRound() {
        Round known = round;
        if (known != null && !known.isAnswered()) {
            return known;
        }
        Round fresh = new Round(Math.max(0, sources.indexOf(trusted)) + (failing && wasFailing ? 1 : 0));
        wasFailing = failing;
        failing = false;
        round = fresh;
        return fresh;
    }

    /** The user vouches for the seeds. Any other address may have been given to a new node meanwhile. */
    private boolean isOfAnotherCluster(RedisURI source, Topology answer) {
        Topology known = topology;
        return known != null
                && !deployment.seeds().contains(source)
                && Collections.disjoint(known.masterIds(), answer.nodeIds());
    }

    private void answered(RedisURI source, Round of, int turn, Topology answer) {
        synchronized (this) {
            beingAsked.remove(source);
            if (of != round || turn > of.answered) {
                return;
            }
            inDoubt &= of.isAnswered();
            of.answered = turn;
            trusted = source;
            if (!answer.masters().equals(masters())) {
                // The failures were those of other masters.
                failing = false;
                wasFailing = false;
            }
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
            unaskedLeft = topology == null && round != null && round.turns < sources.size();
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
