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
 * Keeps the topology up to date by querying sources: the seeds, and the peers that they report. Any source may be out
 * of date, so this class stays with one, initially the first seed, as long as the masters it reports work.
 *
 * <p>A round of queries starts with that source and adds another every half second until one answers, so a frozen node
 * costs only that delay and one connection. If several answer, the one that was queried earliest wins.
 */
final class TopologyDiscovery {
    /** Completes when the first topology arrives, or when all seeds have failed. */
    final CompletableFuture<Void> initialized = new CompletableFuture<>();

    private final RedisDeployment deployment;
    private final Runnable onUpdate;

    private volatile @Nullable RedisTopology topology;
    private volatile @Nullable Throwable lastFailure;

    // Guarded by this object's lock.
    private final Set<RedisURI> inFlight = new HashSet<>();
    private List<RedisURI> sources;
    private RedisURI preferredSource;
    private @Nullable Round round;

    /** Whether a master has failed since the current round began, and whether one failed in the round before. */
    private boolean failedInThisRound;

    private boolean failedInLastRound;

    private boolean refreshNeeded;
    private boolean polling;
    private boolean closed;

    private static final class Round {
        /** The index in {@code sources} of the source that is queried first, in turn 0. */
        final int startIndex;

        /** The turn of the next query, and the earliest turn whose source has answered. */
        int nextTurn;

        int answeredTurn = Integer.MAX_VALUE;

        Round(int startIndex) {
            this.startIndex = startIndex;
        }

        boolean isAnswered() {
            return answeredTurn != Integer.MAX_VALUE;
        }
    }

    TopologyDiscovery(RedisDeployment deployment, Runnable onUpdate) {
        this.deployment = deployment;
        this.onUpdate = onUpdate;
        this.sources = deployment.seeds();
        this.preferredSource = sources.get(0);
    }

    /** Throws if no source has answered yet. */
    RedisTopology topology() {
        RedisTopology known = topology;
        if (known == null) {
            throw new RedisException("No sentinel or cluster node has named a master yet", lastFailure);
        }
        return known;
    }

    List<RedisURI> masters() {
        RedisTopology known = topology;
        return known == null ? List.of() : known.masters();
    }

    /** Refreshes the topology. If a master also failed before the last refresh, the next source is queried first. */
    void masterFailed() {
        synchronized (this) {
            failedInThisRound = true;
        }
        refresh();
    }

    /** Records that all masters work, so that an earlier failure and the next do not count as consecutive. */
    synchronized void mastersHealthy() {
        failedInLastRound = false;
    }

    /** Queries the sources in the background until one answers. */
    void refresh() {
        synchronized (this) {
            refreshNeeded = true;
            if (polling) {
                return;
            }
            polling = true;
        }
        poll();
    }

    private void poll() {
        synchronized (this) {
            polling = refreshNeeded && !closed;
            if (!polling) {
                return;
            }
        }
        CompletableFuture.delayedExecutor(
                        NodeConnection.RETRY_INTERVAL.toMillis(), TimeUnit.MILLISECONDS, Runnable::run)
                .execute(this::poll);
        queryNextSource();
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The callback handles both success and failure.
    private void queryNextSource() {
        Round current;
        RedisURI source;
        int turn;
        synchronized (this) {
            if (closed || inFlight.containsAll(sources)) {
                return;
            }
            current = unansweredRound();
            do {
                turn = current.nextTurn++;
                source = sources.get((current.startIndex + turn) % sources.size());
            } while (!inFlight.add(source));
        }
        RedisURI queried = source;
        int queriedTurn = turn;
        deployment.fetchTopology().apply(queried).whenComplete((answer, error) -> {
            if (error != null) {
                onQueryFailure(queried, NodeConnection.unwrap(error));
            } else if (isOfAnotherCluster(queried, answer)) {
                onQueryFailure(queried, new RedisException("A former node of the cluster now belongs to another"));
            } else {
                onAnswer(queried, current, queriedTurn, answer);
            }
        });
    }

    private synchronized Round unansweredRound() {
        Round known = round;
        if (known != null && !known.isAnswered()) {
            return known;
        }
        Round fresh = new Round(
                Math.max(0, sources.indexOf(preferredSource)) + (failedInThisRound && failedInLastRound ? 1 : 0));
        failedInLastRound = failedInThisRound;
        failedInThisRound = false;
        round = fresh;
        return fresh;
    }

    /** The configured seeds are trusted. Any other address may have been reassigned to a node of another cluster. */
    private boolean isOfAnotherCluster(RedisURI source, RedisTopology answer) {
        RedisTopology known = topology;
        return known != null
                && !deployment.seeds().contains(source)
                && Collections.disjoint(known.masterIds(), answer.nodeIds());
    }

    private void onAnswer(RedisURI source, Round queryRound, int turn, RedisTopology answer) {
        synchronized (this) {
            inFlight.remove(source);
            if (queryRound != round || turn > queryRound.answeredTurn) {
                return;
            }
            refreshNeeded &= queryRound.isAnswered();
            queryRound.answeredTurn = turn;
            preferredSource = source;
            if (!answer.masters().equals(masters())) {
                // The recorded failures belong to the former masters.
                failedInThisRound = false;
                failedInLastRound = false;
            }
            topology = answer;
            sources = Stream.concat(deployment.seeds().stream(), answer.peers().stream())
                    .distinct()
                    .toList();
        }
        onUpdate.run();
        initialized.complete(null);
    }

    private void onQueryFailure(RedisURI source, Throwable error) {
        lastFailure = error;
        boolean moreToQuery;
        boolean awaitingAnswer;
        synchronized (this) {
            inFlight.remove(source);
            moreToQuery = topology == null && round != null && round.nextTurn < sources.size();
            awaitingAnswer = !inFlight.isEmpty();
        }
        // Application startup waits for the first topology, so until then we query the next source without delay.
        if (moreToQuery) {
            queryNextSource();
        } else if (!awaitingAnswer) {
            initialized.complete(null);
        }
    }

    synchronized void close() {
        closed = true;
    }
}
