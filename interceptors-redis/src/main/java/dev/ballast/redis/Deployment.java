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
 * How to reach a single Redis, one behind sentinels, or a cluster. Lettuce would find the masters too, but it waits a
 * whole timeout for each sentinel or cluster node that does not answer.
 *
 * @param seeds the nodes to ask for the topology first
 * @param ask asks one node for the topology
 * @param dial connects to a master
 */
record Deployment(
        List<RedisURI> seeds,
        Function<RedisURI, CompletableFuture<Topology>> ask,
        Function<RedisURI, Connector.Dial> dial) {

    /** For a URI that names one Redis, or its sentinels. */
    static Deployment of(RedisClient client, RedisURI uri) {
        Function<RedisURI, Connector.Dial> dial = master -> dial(client, uri, master, uri.getDatabase());
        if (uri.getSentinels().isEmpty()) {
            return single(uri, dial);
        }
        String masterId = Require.present("A sentinel URI's master id", uri.getSentinelMasterId());
        return new Deployment(
                List.copyOf(uri.getSentinels()),
                sentinel -> askSentinel(dial(client, sentinel, sentinel, 0), masterId),
                dial);
    }

    /** As in Lettuce's cluster client, the first seed's credentials and TLS settings hold for all nodes. */
    static Deployment ofCluster(RedisClient client, List<RedisURI> seeds) {
        Function<RedisURI, Connector.Dial> dial = node -> dial(client, seeds.get(0), node, 0);
        return new Deployment(
                seeds,
                node -> once(dial.apply(node), CommandType.CLUSTER, () -> new StatusOutput<>(StringCodec.UTF8), "NODES")
                        .thenApply(reply -> Topology.ofCluster(node, reply)),
                dial);
    }

    /**
     * For a client whose URIs cannot be read, as behind a proxy of Spring's. Lettuce then finds the masters, and
     * {@code connect} blocks a thread of its own for as long as the client's timeout allows.
     */
    static Deployment leftToLettuce(Supplier<StatefulConnection<String, String>> connect) {
        Executor ownThread = task -> {
            Thread thread = new Thread(null, task, "ballast-redis-connect", 0, false);
            thread.setDaemon(true);
            thread.start();
        };
        return single(new RedisURI(), anyNode -> () -> CompletableFuture.supplyAsync(connect, ownThread));
    }

    private static Deployment single(RedisURI uri, Function<RedisURI, Connector.Dial> dial) {
        return new Deployment(List.of(uri), only -> CompletableFuture.completedFuture(Topology.of(only)), dial);
    }

    private static CompletableFuture<Topology> askSentinel(Connector.Dial sentinel, String master) {
        return once(
                        sentinel,
                        CommandType.SENTINEL,
                        () -> new ValueListOutput<>(StringCodec.UTF8),
                        "get-master-addr-by-name",
                        master)
                .thenApply(address -> {
                    if (address.size() < 2) {
                        throw new RedisException("The sentinel knows no master named " + master);
                    }
                    return Topology.of(RedisURI.create(address.get(0), Integer.parseInt(address.get(1))));
                });
    }

    /** Sends one command on a connection of its own. */
    private static <T> CompletableFuture<T> once(
            Connector.Dial dial, CommandType type, Supplier<CommandOutput<String, String, T>> output, String... words) {
        Connector connector = new Connector(dial, () -> {});
        Connector.Request<T> question = connection -> {
            var command = new AsyncCommand<>(
                    new Command<>(type, output.get(), new CommandArgs<>(StringCodec.UTF8).addValues(words)));
            connection.dispatch(command);
            return command;
        };
        return connector.run(question).whenComplete((reply, error) -> {
            var unused = connector.close();
        });
    }

    /** It starts on one of the client's threads, since a resolver of addresses may block. */
    private static Connector.Dial dial(RedisClient client, RedisURI settings, RedisURI node, int database) {
        return () -> CompletableFuture.completedFuture(node)
                .thenComposeAsync(
                        address -> client.connectAsync(StringCodec.UTF8, uri(settings, address, database)),
                        client.getResources().eventExecutorGroup());
    }

    private static RedisURI uri(RedisURI settings, RedisURI node, int database) {
        RedisURI.Builder copy = RedisURI.builder(settings).withDatabase(database);
        RedisURI uri =
                (node.getHost() == null ? copy : copy.withHost(node.getHost()).withPort(node.getPort())).build();
        // Only this timeout makes Lettuce close a connection whose handshake gets no answer.
        if (uri.getTimeout().isZero() || uri.getTimeout().compareTo(Connector.PATIENCE) > 0) {
            uri.setTimeout(Connector.PATIENCE);
        }
        // This saves the round trip of CLIENT SETINFO, which an ACL cannot allow before Redis 7.2.
        uri.setLibraryName("");
        uri.setLibraryVersion("");
        return uri;
    }
}
