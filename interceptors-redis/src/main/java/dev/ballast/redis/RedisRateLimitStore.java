package dev.ballast.redis;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.text.CallerText;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.cluster.RedisClusterClient;
import java.net.URI;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletionStage;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Keeps a rate limit's count in Redis. Each {@code connect} waits up to five seconds for its first connection, and
 * returns a store whether or not it got one. The store connects again whenever it needs to.
 */
public final class RedisRateLimitStore implements RateLimitStore, AutoCloseable {
    /** Releases that share a Redis must agree on the keys and on what the script does with them, or change the version. */
    private static final String PREFIX = "ballast:v1:ratelimit:";

    private static final String SCRIPT = """
        local limit, period, wanted = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
        local permits = math.max(0, math.min(wanted, limit - tonumber(redis.call('GET', KEYS[1]) or 0)))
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
    private final Connector connector;

    private RedisRateLimitStore(String name, Supplier<Connector.Open> open, Runnable afterClose) {
        this.name = name;
        connector = new Connector(open, afterClose);
        connector.awaitFirst();
    }

    /**
     * Connects with a client of its own, which {@link #close} shuts down.
     *
     * @param uri as in {@code redis://host:6379}, or {@code rediss://user:password@host} for TLS
     * @param name the quota's name, the same in all processes that share it: letters, digits, {@code _ . -}
     * @return the store
     */
    public static RedisRateLimitStore connect(URI uri, String name) {
        checked(name);
        RedisClient client = RedisClient.create(parse(uri));
        // The client would log each attempt, and send again what may have been counted already.
        client.setOptions(ClientOptions.builder().autoReconnect(false).build());
        return new RedisRateLimitStore(
                name, () -> open(client), () -> client.shutdown(Duration.ZERO, Duration.ofSeconds(2)));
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
        return new RedisRateLimitStore(checked(name), () -> open(client), () -> {});
    }

    /**
     * Connects to a Redis Cluster with your client, which stays yours to shut down.
     *
     * @param client the client
     * @param name as in {@link #connect(URI, String)}
     * @return the store
     */
    public static RedisRateLimitStore connect(RedisClusterClient client, String name) {
        Require.present("client", client);
        return new RedisRateLimitStore(
                checked(name),
                () -> {
                    // The last connection may have failed because a node is gone.
                    client.refreshPartitions();
                    var connection = client.connect();
                    return new Connector.Open(connection, connection.async());
                },
                () -> {});
    }

    private static Connector.Open open(RedisClient client) {
        var connection = client.connect();
        return new Connector.Open(connection, connection.async());
    }

    private static String checked(String name) {
        if (!NAME.matcher(Require.present("name", name)).matches()) {
            throw Require.invalid("name", "1 to 100 letters, digits, '_', '.' or '-'", CallerText.quote(name, 120));
        }
        return name;
    }

    /** The parser's own messages quote the URI, and it takes a password with a stray delimiter for the host. */
    static RedisURI parse(URI uri) {
        String text = Require.present("uri", uri).toString();
        boolean strayAt = text.chars().filter(c -> c == '@').count()
                > String.valueOf(uri.getRawAuthority())
                        .chars()
                        .filter(c -> c == '@')
                        .count();
        RedisURI parsed;
        try {
            parsed = strayAt ? null : RedisURI.create(uri);
        } catch (RuntimeException quotesThePassword) {
            parsed = null;
        }
        if (parsed == null) {
            throw new IllegalArgumentException(
                    "uri must be like redis://host:6379/0 or rediss://user:password@host, with any / ? # @ in the password percent-encoded. It is not shown, since it may hold one");
        }
        // To Java, a name with an underscore is no host, and Lettuce then leaves the port in it.
        Matcher withPort = HOST_AND_PORT.matcher(uri.getHost() == null ? String.valueOf(parsed.getHost()) : "");
        if (withPort.matches()) {
            parsed.setHost(withPort.group(1));
            parsed.setPort(Integer.parseInt(withPort.group(2)));
        }
        if (parsed.getTimeout().equals(RedisURI.DEFAULT_TIMEOUT_DURATION)) {
            parsed.setTimeout(Connector.PATIENCE);
        }
        return parsed;
    }

    @Override
    public CompletionStage<Lease> lease(String key, int limit, Duration period, int wanted) {
        long millis = period.plusNanos(999_999).toMillis();
        String[] keys = {PREFIX + name + ":" + millis + ":" + key};
        return connector
                .<List<Long>>run(redis -> redis.eval(
                        SCRIPT,
                        ScriptOutputType.MULTI,
                        keys,
                        Integer.toString(limit),
                        Long.toString(millis),
                        Integer.toString(wanted)))
                .thenApply(reply -> new Lease(Math.toIntExact(reply.get(0)), Duration.ofMillis(reply.get(1))));
    }

    /** Closes the connection. To a rate limit that still uses the store, it is then down. */
    @Override
    public void close() {
        connector.close();
    }

    @Override
    public String toString() {
        return "redis(" + name + ")";
    }
}
