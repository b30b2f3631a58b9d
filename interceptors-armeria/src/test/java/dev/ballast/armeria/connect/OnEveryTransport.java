package dev.ballast.armeria.connect;

import dev.ballast.armeria.ConnectService;
import java.time.Duration;
import org.junit.jupiter.params.AfterParameterizedClassInvocation;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.CsvSource;

/** Runs a subclass's tests over both HTTP versions, with handlers on the event loop and on the blocking executor. */
@ParameterizedClass(name = "{0}, blocking executor: {1}")
@CsvSource({"h1c, false", "h1c, true", "h2c, false", "h2c, true"})
abstract class OnEveryTransport {
    static final Duration PATIENCE = Duration.ofSeconds(60);
    static final int MAX_MESSAGE = 100_000;
    static final int MAX_REQUEST = 1_000_000;

    static ParrotServer server;

    @Parameter(0)
    String scheme;

    @Parameter(1)
    boolean blocking;

    @BeforeParameterizedClassInvocation
    static void start(String scheme, boolean blocking) {
        server = new ParrotServer(
                scheme,
                grpc -> grpc.useBlockingTaskExecutor(blocking).maxRequestMessageLength(MAX_MESSAGE),
                (builder, grpc) -> builder.maxRequestLength(MAX_REQUEST).service(ConnectService.of(grpc)));
    }

    @AfterParameterizedClassInvocation(injectArguments = false)
    static void stop() {
        server.close();
    }
}
