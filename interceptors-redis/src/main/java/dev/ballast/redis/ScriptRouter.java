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

/** Sends a Lua script to the master that holds its key, and keeps a connection open to each master. */
@SuppressWarnings("FutureReturnValueIgnored") // A failure in the background shows in the next request.
final class ScriptRouter {
    /** A reply that takes longer than this may mean that the master was replaced, so we refresh the topology. */
    private static final Duration SLOW_REPLY = Duration.ofSeconds(1);

    /** Well below the idle timeouts of firewalls and load balancers, yet too infrequent to load Redis. */
    private static final Duration HEARTBEAT_INTERVAL = Duration.ofSeconds(5);

    /** A slot that has moved and is migrating again takes two redirects. More mean that the nodes disagree. */
    private static final int MAX_REDIRECTS = 2;

    private static final class Node {
        final NodeConnection connection;
        long lastUsedNanos;

        Node(NodeConnection connection) {
            this.connection = connection;
        }
    }

    private final RedisDeployment deployment;
    private final TopologyDiscovery discovery;

    // Guarded by this object's lock.
    private final Map<RedisURI, Node> nodes = new HashMap<>();
    private boolean closed;

    ScriptRouter(RedisDeployment deployment) {
        this.deployment = deployment;
        this.discovery = new TopologyDiscovery(deployment, this::preconnect);
    }

    /** Connects and warms up, since the first command of a cold process takes longer than a call would wait. */
    void start() {
        discovery.refresh();
        await(discovery.initialized.thenCompose(known -> pingMasters()));
        scheduleHeartbeat();
    }

    CompletableFuture<List<Object>> eval(String script, String key, String... arguments) {
        CommandArgs<String, String> args = new CommandArgs<>(StringCodec.UTF8)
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
            return sendFollowingRedirects(master, args, false, MAX_REDIRECTS);
        } catch (RuntimeException noMaster) {
            return CompletableFuture.failedFuture(noMaster);
        }
    }

    private CompletableFuture<List<Object>> sendFollowingRedirects(
            RedisURI node, CommandArgs<String, String> args, boolean asking, int redirectsLeft) {
        return send(node, args, asking).exceptionallyCompose(error -> {
            ClusterRedirect redirect = ClusterRedirect.of(NodeConnection.unwrap(error));
            return redirect == null || redirectsLeft == 0
                    ? CompletableFuture.failedFuture(error)
                    : sendFollowingRedirects(redirect.target(node), args, redirect.asking(), redirectsLeft - 1);
        });
    }

    private CompletableFuture<List<Object>> send(RedisURI node, CommandArgs<String, String> args, boolean asking) {
        CompletableFuture<List<Object>> reply = connectionTo(node).run(redis -> {
            var eval = new AsyncCommand<>(
                    new Command<>(CommandType.EVAL, new NestedMultiOutput<>(StringCodec.UTF8), args));
            if (asking) {
                // Send both in one batch, since ASKING applies only to the very next command.
                redis.dispatch(List.of(
                        new AsyncCommand<>(new Command<>(CommandType.ASKING, new StatusOutput<>(StringCodec.UTF8))),
                        eval));
            } else {
                redis.dispatch(eval);
            }
            return eval;
        });
        reply.copy().orTimeout(SLOW_REPLY.toMillis(), TimeUnit.MILLISECONDS).whenComplete((result, error) -> {
            if (error != null && ClusterRedirect.of(NodeConnection.unwrap(error)) != null) {
                discovery.refresh();
            } else if (error != null && discovery.masters().contains(node)) {
                discovery.masterFailed();
            }
        });
        return reply;
    }

    private synchronized NodeConnection connectionTo(RedisURI address) {
        Node node = nodes.computeIfAbsent(
                address, same -> new Node(new NodeConnection(deployment.dialer().apply(address), discovery::refresh)));
        node.lastUsedNanos = System.nanoTime();
        if (closed) {
            node.connection.close();
        }
        return node.connection;
    }

    private void preconnect() {
        discovery.masters().forEach(master -> connectionTo(master).preconnect());
    }

    /** Pings with an empty script, which needs no ACL permission beyond those that a lease needs. */
    private CompletableFuture<Void> pingMasters() {
        CommandArgs<String, String> emptyScript =
                new CommandArgs<>(StringCodec.UTF8).add("return {}").add(0);
        return CompletableFuture.allOf(discovery.masters().stream()
                .map(master -> send(master, emptyScript, false))
                .toArray(CompletableFuture<?>[]::new));
    }

    private void scheduleHeartbeat() {
        CompletableFuture.delayedExecutor(HEARTBEAT_INTERVAL.toMillis(), TimeUnit.MILLISECONDS, Runnable::run)
                .execute(this::heartbeat);
    }

    /**
     * Pings the masters, which keeps firewalls from dropping idle connections and detects a dead master before a call
     * does. Also closes the connections to other nodes, once their last request has finished or timed out.
     */
    private void heartbeat() {
        List<Node> retired = new ArrayList<>();
        synchronized (this) {
            if (closed) {
                return;
            }
            nodes.forEach((address, node) -> {
                if (!discovery.masters().contains(address)
                        && System.nanoTime() - node.lastUsedNanos > NodeConnection.TIMEOUT.toNanos()) {
                    retired.add(node);
                }
            });
            nodes.values().removeAll(retired);
        }
        scheduleHeartbeat();
        retired.forEach(node -> node.connection.close());
        pingMasters().thenRun(discovery::mastersHealthy);
    }

    /** Waits for the connections to close. Otherwise a client shutdown would close them again and log a warning. */
    void close() {
        discovery.close();
        List<Node> last;
        synchronized (this) {
            closed = true;
            last = List.copyOf(nodes.values());
        }
        await(CompletableFuture.allOf(
                last.stream().map(node -> node.connection.close()).toArray(CompletableFuture<?>[]::new)));
    }

    static void await(CompletableFuture<?> work) {
        try {
            work.get(NodeConnection.TIMEOUT.toMillis(), TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } catch (ExecutionException | TimeoutException failedOrTimedOut) {
            // Ignored: if the store does not work, the rate limit reports that on its next call.
        }
    }
}
