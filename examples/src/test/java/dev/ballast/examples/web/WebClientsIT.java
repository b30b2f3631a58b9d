package dev.ballast.examples.web;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static org.assertj.core.api.Assertions.assertThat;

import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.armeria.ArmeriaInterceptors;
import dev.ballast.armeria.ConnectCors;
import dev.ballast.armeria.ConnectService;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs the tests in web/test against real servers. The Maven profile {@code web} builds them and includes this. */
class WebClientsIT {
    private static Server server;
    private static Server otherOrigin;

    @BeforeAll
    static void start() {
        server = WebServer.start(0);
        GrpcService echo = ArmeriaInterceptors.grpcServiceBuilder(createDefaultInterceptors())
                .addService(new Echo())
                .build();
        otherOrigin = Server.builder()
                .http(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                .service(
                        ConnectService.of(echo),
                        ConnectCors.builder(url(server)).newDecorator())
                .build();
        otherOrigin.start().join();
    }

    @AfterAll
    static void stop() {
        server.stop().runAfterBoth(otherOrigin.stop(), () -> {}).join();
    }

    @ParameterizedTest
    @ValueSource(strings = {"connect-node", "command-line", "browser"})
    @Timeout(value = 5, unit = TimeUnit.MINUTES)
    void theClientsTestsPass(String client) throws IOException, InterruptedException {
        Path log = Path.of("target", client + ".log");
        ProcessBuilder node = new ProcessBuilder("node", "--test-reporter=spec", "dist/" + client + ".test.js")
                .directory(Path.of("web").toFile())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile());
        node.environment().put("SERVER_URL", url(server));
        node.environment().put("OTHER_ORIGIN_URL", url(otherOrigin));

        Process tests = node.start();
        try {
            int exitCode = tests.waitFor();
            String report = Files.readString(log);
            assertThat(exitCode).as(report).isZero();
            assertThat(report).containsPattern("pass [1-9]").contains("skipped 0");
        } finally {
            tests.descendants().forEach(ProcessHandle::destroy);
            tests.destroy();
        }
    }

    private static String url(Server running) {
        return "http://127.0.0.1:" + running.activeLocalPort();
    }
}
