package dev.ballast.redis;

import io.lettuce.core.RedisException;
import io.lettuce.core.RedisURI;
import io.lettuce.core.codec.StringCodec;
import io.lettuce.core.output.NestedMultiOutput;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.protocol.AsyncCommand;
import io.lettuce.core.protocol.Command;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Runs a script on the master that holds its key, and keeps a connection to each master ready. */
@SuppressWarnings("FutureReturnValueIgnored") // A failure in the background shows in the next request.
final class Router {
    /** A request this late may wait for a master that has been replaced, so the topology is read again. */
    private static final Duration OVERDUE = Duration.ofSeconds(1);

    /** Well below the idle timeouts of firewalls and load balancers, and too seldom to be a load on Redis. */
    private static final Duration BETWEEN_HEARTBEATS = Duration.ofSeconds(5);

    /** A slot that has moved and is moving again takes two. More means that the nodes disagree. */
    private static final int MOST_REDIRECTS = 2;

    private static final class Node {
        final Connector connector;
        long usedAt;

        Node(Connector connector) {
            this.connector = connector;
        }
    }

    private final Deployment deployment;
    private final Discovery discovery;

    // Guarded by this object's lock.
    private final Map<RedisURI, Node> nodes = new HashMap<>();
    private boolean closed;

    Router(Deployment deployment) {
        this.deployment = deployment;
        this.discovery = new Discovery(deployment, this::connectAhead);
    }

    /** A cold process needs longer for its first command than a call would wait, so that one is sent here. */
    void start() {
        discovery.refresh();
        await(discovery.settled.thenCompose(known -> pingMasters()));
        scheduleHeartbeat();
    }

    CompletableFuture<List<Object>> eval(String script, String key, String... arguments) {
        CommandArgs<String, String> words = new CommandArgs<>(StringCodec.UTF8)
                .add(script)
                .add(1)
                .addKey(key)
                .addValues(arguments);
        try {
            RedisURI master = discovery.topology().masterOf().apply(key);
            if (master == null) {
                discovery.refresh();
                throw new RedisException("No node of the cluster serves the slot of " + key);
            }
            return follow(master, words, false, MOST_REDIRECTS);
        } catch (RuntimeException nowhereToSend) {
            return CompletableFuture.failedFuture(nowhereToSend);
        }
    }

    private CompletableFuture<List<Object>> follow(
            RedisURI node, CommandArgs<String, String> words, boolean asking, int redirectsLeft) {
        return send(node, words, asking).exceptionallyCompose(error -> {
            Redirect redirect = Redirect.of(Connector.unwrap(error));
            return redirect == null || redirectsLeft == 0
                    ? CompletableFuture.failedFuture(error)
                    : follow(redirect.target(node), words, redirect.asking(), redirectsLeft - 1);
        });
    }

    private CompletableFuture<List<Object>> send(RedisURI node, CommandArgs<String, String> words, boolean asking) {
        CompletableFuture<List<Object>> reply = connector(node).run(connection -> {
            var eval = new AsyncCommand<>(
                    new Command<>(CommandType.EVAL, new NestedMultiOutput<>(StringCodec.UTF8), words));
            if (asking) {
                // In one batch, since ASKING holds only for the very next command.
                connection.dispatch(List.of(
                        new AsyncCommand<>(new Command<>(CommandType.ASKING, new StatusOutput<>(StringCodec.UTF8))),
                        eval));
            } else {
                connection.dispatch(eval);
            }
            return eval;
        });
        reply.copy().orTimeout(OVERDUE.toMillis(), TimeUnit.MILLISECONDS).whenComplete((inTime, error) -> {
            if (error != null && Redirect.of(Connector.unwrap(error)) != null) {
                discovery.refresh();
            } else if (error != null && discovery.masters().contains(node)) {
                discovery.masterFailed();
            }
        });
        return reply;
    }

    private synchronized Connector connector(RedisURI address) {
        Node node = nodes.computeIfAbsent(
                address, same -> new Node(new Connector(deployment.dial().apply(address), discovery::refresh)));
        node.usedAt = System.nanoTime();
        if (closed) {
            node.connector.close();
        }
        return node.connector;
    }

    private void connectAhead() {
        discovery.masters().forEach(master -> connector(master).connectAhead());
    }

    /** An empty script needs no more of an ACL than a lease does. */
    private CompletableFuture<Void> pingMasters() {
        CommandArgs<String, String> emptyScript =
                new CommandArgs<>(StringCodec.UTF8).add("return {}").add(0);
        return CompletableFuture.allOf(discovery.masters().stream()
                .map(master -> send(master, emptyScript, false))
                .toArray(CompletableFuture<?>[]::new));
    }

    private void scheduleHeartbeat() {
        CompletableFuture.delayedExecutor(BETWEEN_HEARTBEATS.toMillis(), TimeUnit.MILLISECONDS, Runnable::run)
                .execute(this::heartbeat);
    }

    /**
     * Keeps firewalls from dropping an idle connection, and finds a master that is gone before a call does. A former
     * master's connection is closed once its last request has had its time.
     */
    private void heartbeat() {
        List<Node> retired = new ArrayList<>();
        synchronized (this) {
            if (closed) {
                return;
            }
            nodes.forEach((address, node) -> {
                if (!discovery.masters().contains(address)
                        && System.nanoTime() - node.usedAt > Connector.PATIENCE.toNanos()) {
                    retired.add(node);
                }
            });
            nodes.values().removeAll(retired);
        }
        scheduleHeartbeat();
        retired.forEach(node -> node.connector.close());
        pingMasters().thenRun(discovery::mastersAnswered);
    }

    /** It waits, or a client that is shut down next would close the connections again and warn of that. */
    void close() {
        discovery.close();
        List<Node> last;
        synchronized (this) {
            closed = true;
            last = List.copyOf(nodes.values());
        }
        await(CompletableFuture.allOf(
                last.stream().map(node -> node.connector.close()).toArray(CompletableFuture<?>[]::new)));
    }

    static void await(CompletableFuture<?> work) {
        try {
            work.get(Connector.PATIENCE.toMillis(), TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } catch (ExecutionException | TimeoutException failedOrLate) {
            // The rate limit reports a store that does not work with its next call.
        }
    }
}
