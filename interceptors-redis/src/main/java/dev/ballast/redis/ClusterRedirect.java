package dev.ballast.redis;

import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisURI;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A cluster node's {@code MOVED} or {@code ASK} reply, which says that a key is on another node.
 *
 * @param asking true if the key's slot is still migrating, so that {@code ASKING} must precede the command
 * @param host empty for the host of the node that replied
 */
record ClusterRedirect(boolean asking, String host, int port) {
    private static final Pattern REPLY = Pattern.compile("(MOVED|ASK) \\d+ (.*):(\\d{1,5})");

    static @Nullable ClusterRedirect of(Throwable error) {
        Matcher reply = REPLY.matcher(String.valueOf(error.getMessage()));
        return error instanceof RedisCommandExecutionException && reply.matches()
                ? new ClusterRedirect(reply.group(1).equals("ASK"), reply.group(2), Integer.parseInt(reply.group(3)))
                : null;
    }

    RedisURI target(RedisURI replier) {
        return RedisURI.create(host.isEmpty() ? replier.getHost() : host, port);
    }
}
