package dev.ballast.redis;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.sync.RedisCommands;
import io.lettuce.core.codec.StringCodec;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.Stream;
import redis.embedded.core.ExecutableProvider;

/** A real redis-server on loopback, which can be stopped and started on the same port. */
final class LocalRedis implements AutoCloseable {
    private static final RedisClient ADMIN = RedisClient.create();

    /** The property names another redis-server than the one in the jar. */
    private static final String EXECUTABLE =
            Objects.requireNonNullElseGet(System.getProperty("ballast.test.redis"), LocalRedis::bundledExecutable);

    final int port = freePort();
    private final Path home;
    private Process server;

    LocalRedis(Path folder) {
        this.home = folder.resolve("redis-" + port);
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
        return launch(List.of(), Stream.concat(Stream.of("save \"\"", "repl-diskless-sync no"), Stream.of(settings)));
    }

    LocalRedis startSentinel(String... settings) throws IOException {
        return launch(List.of("--sentinel"), Stream.of(settings));
    }

    private LocalRedis launch(List<String> flags, Stream<String> settings) throws IOException {
        Files.createDirectories(home);
        Files.write(
                home.resolve("redis.conf"),
                Stream.concat(Stream.of("bind 127.0.0.1", "port " + port), settings)
                        .toList());
        List<String> command = new ArrayList<>(List.of(EXECUTABLE, "redis.conf"));
        command.addAll(flags);
        Process started = new ProcessBuilder(command)
                .directory(home.toFile())
                .redirectErrorStream(true)
                .redirectOutput(home.resolve("log").toFile())
                .start();
        server = started;
        Runtime.getRuntime().addShutdownHook(new Thread(started::destroyForcibly));
        RedisFixture.until(() -> {
            String said = log();
            assertThat(started.isAlive()).as(said).isTrue();
            return said.contains("Ready to accept connections") || said.contains("+monitor");
        });
        return this;
    }

    String log() throws IOException {
        return Files.readString(home.resolve("log"), ISO_8859_1);
    }

    private static String bundledExecutable() {
        try {
            return ExecutableProvider.newJarResourceProvider().get().getPath();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The system still accepts connections for a frozen process, and nothing answers on them. */
    void freeze() throws IOException, InterruptedException {
        signal("STOP");
    }

    void thaw() throws IOException, InterruptedException {
        signal("CONT");
    }

    private void signal(String name) throws IOException, InterruptedException {
        assertThat(new ProcessBuilder("sh", "-c", "kill -" + name + " " + server.pid())
                        .start()
                        .waitFor())
                .isZero();
    }

    <T> T ask(Function<RedisCommands<String, String>, T> command) {
        try (var connection = ADMIN.connect(RedisURI.create(uri()))) {
            return command.apply(connection.sync());
        }
    }

    /** Sends a command as it would be typed, if its reply is a status. */
    void send(String line) {
        String[] words = line.split(" ", -1);
        ask(commands -> commands.dispatch(
                CommandType.valueOf(words[0]),
                new StatusOutput<>(StringCodec.UTF8),
                new CommandArgs<>(StringCodec.UTF8).addValues(Arrays.copyOfRange(words, 1, words.length))));
    }

    @Override
    public void close() {
        if (server != null) {
            server.destroyForcibly().onExit().join();
            server = null;
        }
    }
}
