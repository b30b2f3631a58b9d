package dev.ballast.redis;

import dev.ballast.core.internal.option.Require;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisException;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.StatefulConnection;
import io.lettuce.core.codec.StringCodec;
import io.lettuce.core.output.CommandOutput;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.output.ValueListOutput;
import io.lettuce.core.protocol.AsyncCommand;
import io.lettuce.core.protocol.Command;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import java.util.function.Supplier;

/**
 * Describes how to find and connect to the masters of a standalone, Sentinel or Cluster deployment. Lettuce can find
 * the masters too, but it waits a whole timeout for each sentinel or cluster node that does not answer.
 *
 * @param seeds the configured nodes, which are queried for the topology first
 * @param fetchTopology queries one node for the topology
 * @param dialer returns the dialer for a master's address
 */
record RedisDeployment(
        List<RedisURI> seeds,
        Function<RedisURI, CompletableFuture<RedisTopology>> fetchTopology,
        Function<RedisURI, NodeConnection.Dialer> dialer) {

    /** Returns the deployment for a URI that names either a standalone Redis or sentinels. */
    static RedisDeployment of(RedisClient client, RedisURI uri) {
        Function<RedisURI, NodeConnection.Dialer> dialer = master -> dialer(client, uri, master, uri.getDatabase());
        if (uri.getSentinels().isEmpty()) {
            return single(uri, dialer);
        }
        String masterId = Require.present("A sentinel URI's master id", uri.getSentinelMasterId());
        return new RedisDeployment(
                List.copyOf(uri.getSentinels()),
                sentinel -> querySentinel(dialer(client, sentinel, sentinel, 0), masterId),
                dialer);
    }

    /** As in Lettuce's cluster client, the first seed's credentials and TLS settings apply to all nodes. */
    static RedisDeployment ofCluster(RedisClient client, List<RedisURI> seeds) {
        Function<RedisURI, NodeConnection.Dialer> dialer = node -> dialer(client, seeds.get(0), node, 0);
        return new RedisDeployment(
                seeds,
                node -> sendOnce(
                                dialer.apply(node),
                                CommandType.CLUSTER,
                                () -> new StatusOutput<>(StringCodec.UTF8),
                                "NODES")
                        .thenApply(reply -> RedisTopology.ofCluster(node, reply)),
                dialer);
    }

    /**
     * Lets Lettuce find the masters, for a client whose URIs cannot be read, such as a Spring proxy. {@code connect}
     * runs on a dedicated thread, since it may block for the client's whole timeout.
     */
    static RedisDeployment managedByLettuce(Supplier<StatefulConnection<String, String>> connect) {
        Executor ownThread = task -> {
            Thread thread = new Thread(null, task, "ballast-redis-connect", 0, false);
            thread.setDaemon(true);
            thread.start();
        };
        return single(new RedisURI(), anyNode -> () -> CompletableFuture.supplyAsync(connect, ownThread));
    }

    private static RedisDeployment single(RedisURI uri, Function<RedisURI, NodeConnection.Dialer> dialer) {
        return new RedisDeployment(
                List.of(uri), only -> CompletableFuture.completedFuture(RedisTopology.of(only)), dialer);
    }

    private static CompletableFuture<RedisTopology> querySentinel(NodeConnection.Dialer sentinel, String master) {
        return sendOnce(
                        sentinel,
                        CommandType.SENTINEL,
                        () -> new ValueListOutput<>(StringCodec.UTF8),
                        "get-master-addr-by-name",
                        master)
                .thenApply(address -> {
                    if (address.size() < 2) {
                        throw new RedisException("The sentinel knows no master named " + master);
                    }
                    return RedisTopology.of(RedisURI.create(address.get(0), Integer.parseInt(address.get(1))));
                });
    }

    /** Opens a connection, sends one command, and closes the connection. */
    private static <T> CompletableFuture<T> sendOnce(
            NodeConnection.Dialer dialer,
            CommandType type,
            Supplier<CommandOutput<String, String, T>> output,
            String... args) {
        NodeConnection node = new NodeConnection(dialer, () -> {});
        NodeConnection.Request<T> request = connection -> {
            var command = new AsyncCommand<>(
                    new Command<>(type, output.get(), new CommandArgs<>(StringCodec.UTF8).addValues(args)));
            connection.dispatch(command);
            return command;
        };
        return node.run(request).whenComplete((reply, error) -> {
            var unused = node.close();
        });
    }

    /** The dialer connects from one of the client's threads, since address resolution may block. */
    private static NodeConnection.Dialer dialer(RedisClient client, RedisURI settings, RedisURI node, int database) {
        return () -> CompletableFuture.completedFuture(node)
                .thenComposeAsync(
                        address -> client.connectAsync(StringCodec.UTF8, nodeUri(settings, address, database)),
                        client.getResources().eventExecutorGroup());
    }

    private static RedisURI nodeUri(RedisURI settings, RedisURI node, int database) {
        RedisURI.Builder copy = RedisURI.builder(settings).withDatabase(database);
        RedisURI uri =
                (node.getHost() == null ? copy : copy.withHost(node.getHost()).withPort(node.getPort())).build();
        // Only this timeout makes Lettuce close a connection whose handshake gets no answer.
        if (uri.getTimeout().isZero() || uri.getTimeout().compareTo(NodeConnection.TIMEOUT) > 0) {
            uri.setTimeout(NodeConnection.TIMEOUT);
        }
        // This saves the round trip of CLIENT SETINFO, which an ACL cannot allow before Redis 7.2.
        uri.setLibraryName("");
        uri.setLibraryVersion("");
        return uri;
    }
}
