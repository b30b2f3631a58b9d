package dev.ballast.grpc;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.ScriptedService;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.micrometer.core.instrument.MeterRegistry;
import io.opentelemetry.context.Scope;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** Micrometer and OpenTelemetry are optional: a program that has neither runs every stage. */
class WithoutOptionalLibrariesTest {
    @Test
    void everyStageWorksWithBothOffTheClassPath() throws Exception {
        List<URL> classPath = new ArrayList<>();
        for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
            if (!entry.isEmpty()
                    && !Path.of(entry)
                            .getFileName()
                            .toString()
                            .matches("(micrometer|opentelemetry|context-propagation)-.*")) {
                classPath.add(Path.of(entry).toUri().toURL());
            }
        }
        try (URLClassLoader loader =
                new URLClassLoader(classPath.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
            assertThatThrownBy(() -> loader.loadClass(MeterRegistry.class.getName()))
                    .isInstanceOf(ClassNotFoundException.class);
            assertThatThrownBy(() -> loader.loadClass(Scope.class.getName()))
                    .isInstanceOf(ClassNotFoundException.class);
            Callable<?> program = (Callable<?>)
                    loader.loadClass(Program.class.getName()).getConstructor().newInstance();

            assertThat(program.call()).isEqualTo(List.of("spare", "Retry", "Fallback"));
        }
    }

    /** Makes a call that is retried and then answered by a fallback; gives the response and the events. */
    public static final class Program implements Callable<List<String>> {
        @Override
        public List<String> call() throws IOException {
            List<String> seen = new CopyOnWriteArrayList<>();
            RpcInterceptor chain = chain(
                    createRateLimitInterceptor(r -> r.limit(10)),
                    createDefaultInterceptors(
                            o -> o.onEvent(event -> seen.add(event.getClass().getSimpleName()))
                                    .retry(r -> Chains.quickly(r).maxRetries(1))
                                    .fallback(f -> f.handler((call, status) -> Wire.response("spare")))));
            ScriptedService service = new ScriptedService();
            service.script(failing(UNAVAILABLE));
            String name = InProcessServerBuilder.generateName();
            Server server = InProcessServerBuilder.forName(name)
                    .addService(chain.wrap(service))
                    .build()
                    .start();
            ManagedChannel channel = InProcessChannelBuilder.forName(name).build();
            try {
                seen.add(
                        0,
                        ScenarioServiceGrpc.newBlockingStub(chain.wrap(channel))
                                .unary(Wire.request("hi"))
                                .getText());
                return seen;
            } finally {
                channel.shutdownNow();
                server.shutdownNow();
            }
        }
    }
}
