package dev.ballast.redis;

import dev.ballast.core.internal.option.Require;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.cluster.RedisClusterClient;
import java.lang.reflect.Field;
import java.util.List;
import java.util.stream.StreamSupport;
import org.jspecify.annotations.Nullable;

/**
 * Reads the URIs that a user's client was created with, by reflection, since Lettuce has no getter. Without them,
 * connecting takes the client's own timeout, a minute by default, for each node that does not answer.
 */
final class ClientUris {
    private ClientUris() {}

    /** Returns null if the URI cannot be read, as when the client is a proxy, whose own fields are null. */
    static @Nullable RedisURI of(RedisClient client) {
        RedisURI uri = (RedisURI) read(RedisClient.class, "redisURI", client);
        if (uri != null
                && uri.getHost() == null
                && uri.getSocket() == null
                && uri.getSentinels().isEmpty()) {
            throw Require.invalid("client", "one that was created with a URI", "one without");
        }
        return uri;
    }

    /** Returns an empty list if the seed URIs cannot be read. */
    static List<RedisURI> of(RedisClusterClient client) {
        return read(RedisClusterClient.class, "initialUris", client) instanceof Iterable<?> seeds
                ? StreamSupport.stream(seeds.spliterator(), false)
                        .map(RedisURI.class::cast)
                        .toList()
                : List.of();
    }

    private static @Nullable Object read(Class<?> type, String name, Object client) {
        try {
            Field field = type.getDeclaredField(name);
            field.setAccessible(true);
            return field.get(client);
        } catch (ReflectiveOperationException | RuntimeException notInThisVersion) {
            return null;
        }
    }
}
