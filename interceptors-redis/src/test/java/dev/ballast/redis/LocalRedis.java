package dev.ballast.redis;

import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.sync.RedisCommands;
import io.lettuce.core.codec.StringCodec;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.nio.file.Path;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.Stream;
import redis.embedded.RedisServer;
import redis.embedded.core.RedisServerBuilder;

/** A real redis-server on loopback, which can be stopped and started on the same port. */
final class LocalRedis implements AutoCloseable {
    private static final RedisClient ADMIN = RedisClient.create();

    final int port = freePort();
    private final Path folder;
    private RedisServer server;

    LocalRedis(Path folder) {
        this.folder = folder;
    }

    private static int freePort() {
        while (true) {
            // Below the ports that the system hands out. A cluster node also takes the one 10,000 above.
            int port = 10_000 + new Random().nextInt(10_000);
            try (ServerSocket own = listen(port);
                    ServerSocket bus = listen(port + 10_000)) {
                return Math.min(own.getLocalPort(), bus.getLocalPort());
            } catch (IOException taken) {
                // Try another.
            }
        }
    }

    private static ServerSocket listen(int port) throws IOException {
        return new ServerSocket(port, 1, InetAddress.getLoopbackAddress());
    }

    URI uri() {
        return URI.create("redis://127.0.0.1:" + port);
    }

    LocalRedis start(String... settings) throws IOException {
        RedisServerBuilder builder = RedisServer.newRedisServer()
                .bind("127.0.0.1")
                .port(port)
                .setting("save \"\"")
                .setting("dir \"" + folder.toString().replace('\\', '/') + '"');
        Stream.of(settings).forEach(builder::setting);
        server = builder.build();
        server.start();
        return this;
    }

    <T> T ask(Function<RedisCommands<String, String>, T> command) {
        try (var connection = ADMIN.connect(RedisURI.create(uri()))) {
            return command.apply(connection.sync());
        }
    }

    /** Sends a CLIENT command that Lettuce has no method for. */
    void client(String... words) {
        ask(commands -> commands.dispatch(
                CommandType.CLIENT,
                new StatusOutput<>(StringCodec.UTF8),
                new CommandArgs<>(StringCodec.UTF8).addValues(words)));
    }

    @Override
    public void close() throws IOException {
        if (server != null) {
            server.stop();
            server = null;
        }
    }
}
