package dev.ballast.redis;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.stage.ratelimit.UnusableKeyException;
import dev.ballast.core.internal.text.CallerText;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.StatefulConnection;
import io.lettuce.core.cluster.RedisClusterClient;
import java.net.URI;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletionStage;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a rate limit's count in Redis. Each {@code connect} waits up to five seconds for its first connection, and
 * returns a store whether or not it got one. The store connects again whenever it needs to. It throws an
 * {@link IllegalStateException}, with the lines to add to the pom, if Lettuce cannot run on the build's Netty.
 */
public final class RedisRateLimitStore implements RateLimitStore, AutoCloseable {
    /** Releases that share a Redis must agree on the keys and the script's use of them, or change {@code v1}. */
    private static final String KEY_PREFIX = "ballast:v1:ratelimit:";

    /**
     * Returns {permits, milliseconds left in the period}. If the key holds no count, returns {} and changes nothing.
     */
    private static final String SCRIPT = """
        local limit, period, wanted = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
        local used = redis.pcall('GET', KEYS[1]) or '0'
        if type(used) == 'table' then
          return string.find(used.err, 'WRONGTYPE') and {} or used
        end
        if used ~= '0' and not (#used < 19 and string.find(used, '^[1-9]%d*$')) then
          return {}
        end
        local permits = math.max(0, math.min(wanted, limit - tonumber(used)))
        redis.call('INCRBY', KEYS[1], permits)
        local remaining = redis.call('PTTL', KEYS[1])
        if remaining < 0 or remaining > period then
          redis.call('PEXPIRE', KEYS[1], ARGV[2])
          remaining = period
        end
        return {permits, remaining}
        """;

    private static final Pattern NAME = Pattern.compile("[\\w.-]{1,100}");

    private static final Pattern HOST_AND_PORT = Pattern.compile("(.+):(\\d{1,5})");

    private final String name;
    private final ScriptRouter router;

    /** The client that this store has created and must shut down, or null if it uses the caller's. */
    private final @Nullable RedisClient ownClient;

    private RedisRateLimitStore(String name, RedisDeployment deployment, @Nullable RedisClient ownClient) {
        this.name = name;
        this.ownClient = ownClient;
        router = new ScriptRouter(deployment);
        router.start();
    }

    /**
     * Connects with a client of its own, which {@link #close} shuts down.
     *
     * @param uri as in {@code redis://host:6379}, {@code rediss://user:password@host} for TLS, or
     *     {@code redis-sentinel://one:26379,two:26379#master}
     * @param name the quota's name, the same in all processes that share it: letters, digits, {@code _ . -}
     * @return the store
     */
    public static RedisRateLimitStore connect(URI uri, String name) {
        checkName(name);
        RedisURI parsed = parse(uri);
        RedisClient client = NettyCheck.checked(RedisClient::create);
        // Lettuce's own reconnection would log each attempt, and resend commands that no call waits for any more.
        client.setOptions(ClientOptions.builder().autoReconnect(false).build());
        return new RedisRateLimitStore(name, RedisDeployment.of(client, parsed), client);
    }

    /**
     * Connects with your client, which stays yours to shut down.
     *
     * @param client one that was created with a URI
     * @param name as in {@link #connect(URI, String)}
     * @return the store
     */
    public static RedisRateLimitStore connect(RedisClient client, String name) {
        Require.present("client", client);
        checkName(name);
        RedisURI uri = ClientUris.of(NettyCheck.checked(() -> client));
        RedisDeployment deployment =
                uri == null ? RedisDeployment.managedByLettuce(client::connect) : RedisDeployment.of(client, uri);
        return new RedisRateLimitStore(name, deployment, null);
    }

    /**
     * Connects to a Redis Cluster with the URIs, options and resources of your client, which stays yours to shut down.
     *
     * @param client the client
     * @param name as in {@link #connect(URI, String)}
     * @return the store
     */
    public static RedisRateLimitStore connect(RedisClusterClient client, String name) {
        Require.present("client", client);
        checkName(name);
        List<RedisURI> seeds = ClientUris.of(client);
        if (seeds.isEmpty()) {
            return new RedisRateLimitStore(
                    name, RedisDeployment.managedByLettuce(() -> refreshAndConnect(client)), null);
        }
        RedisClient nodeClient = NettyCheck.checked(() -> RedisClient.create(client.getResources()));
        nodeClient.setOptions(client.getOptions());
        return new RedisRateLimitStore(name, RedisDeployment.ofCluster(nodeClient, seeds), nodeClient);
    }

    /** Refreshes the cluster's topology first, since the last connection may have failed because a node is gone. */
    private static StatefulConnection<String, String> refreshAndConnect(RedisClusterClient client) {
        client.refreshPartitions();
        return client.connect();
    }

    private static void checkName(String name) {
        if (!NAME.matcher(Require.present("name", name)).matches()) {
            throw Require.invalid("name", "1 to 100 letters, digits, '_', '.' or '-'", CallerText.quote(name, 120));
        }
    }

    /**
     * Never reveals the password: Lettuce's errors quote the URI, and it reads part of an unescaped one as the host.
     */
    static RedisURI parse(URI uri) {
        String text = Require.present("uri", uri).toString();
        boolean atOutsideAuthority = countAtSigns(text) > countAtSigns(String.valueOf(uri.getRawAuthority()));
        RedisURI parsed;
        try {
            parsed = atOutsideAuthority ? null : RedisURI.create(uri);
        } catch (RuntimeException quotesThePassword) {
            parsed = null;
        }
        if (parsed == null) {
            throw new IllegalArgumentException(
                    "uri must be like redis://host:6379/0 or rediss://user:password@host, with any / ? # @ in the password percent-encoded. It is not shown, since it may hold one");
        }
        // java.net.URI does not accept a host with an underscore, and Lettuce then leaves the port in the host.
        Matcher withPort = HOST_AND_PORT.matcher(uri.getHost() == null ? String.valueOf(parsed.getHost()) : "");
        if (withPort.matches()) {
            parsed.setHost(withPort.group(1));
            parsed.setPort(Integer.parseInt(withPort.group(2)));
        }
        return parsed;
    }

    private static long countAtSigns(String text) {
        return text.chars().filter(c -> c == '@').count();
    }

    @Override
    public CompletionStage<Lease> lease(String key, int limit, Duration period, int wanted) {
        long millis = period.plusNanos(999_999).toMillis();
        String fullKey = KEY_PREFIX + name + ":" + millis + ":" + key;
        return router.eval(SCRIPT, fullKey, Integer.toString(limit), Long.toString(millis), Integer.toString(wanted))
                .thenApply(reply -> {
                    if (reply.isEmpty()) {
                        throw new UnusableKeyException(
                                fullKey + " holds something other than a count, and is left as it is");
                    }
                    return new Lease(Math.toIntExact((Long) reply.get(0)), Duration.ofMillis((Long) reply.get(1)));
                });
    }

    /** Closes the connections. A rate limit that still uses the store then treats it as down. */
    @Override
    public void close() {
        router.close();
        if (ownClient != null) {
            ScriptRouter.await(ownClient.shutdownAsync());
        }
    }

    @Override
    public String toString() {
        return "redis(" + name + ")";
    }
}
