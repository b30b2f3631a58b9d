package dev.ballast.grpc.scenario;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Transport;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import io.grpc.testing.integration.AbstractInteropTest;
import io.grpc.testing.integration.TestServiceImpl;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;

/** grpc-java's interop cases with the default chain on both ends, and again with every stage guarding streams. */
public abstract class InteropSuite {
    /** These need a server or channel that {@link AbstractInteropTest} builds itself, from a grpc-java builder. */
    private static final Set<String> NEED_BUILDERS = Set.of(
            "emptyUnaryWithRetriableStream",
            "sendsTimeoutHeader",
            "getServerAddressAndLocalAddressFromClient",
            "censusContextsPropagated");

    private final Transport transport;

    protected InteropSuite(Transport transport) {
        this.transport = transport;
    }

    /** The cases that this transport fails without any interceptor, each with the reason. */
    protected Map<String, String> unsupported() {
        return Map.of();
    }

    @TestFactory
    protected Stream<DynamicTest> withTheDefaultChain() {
        return cases(Interceptors::createDefaultInterceptors);
    }

    @TestFactory
    protected Stream<DynamicTest> withEveryStageGuardingStreams() {
        return cases(() -> createDefaultInterceptors(InteropSuite::guardingStreams));
    }

    /** The fallback takes part and declines, since the cases expect their failures. */
    static DefaultChainOptions.Builder guardingStreams(DefaultChainOptions.Builder options) {
        return Chains.guardingStreams(options)
                .fallback(f -> f.skipStreaming(false).handler((call, status) -> null));
    }

    private Stream<DynamicTest> cases(Supplier<RpcInterceptor> chain) {
        List<Method> cases = Arrays.stream(AbstractInteropTest.class.getMethods())
                .filter(method -> method.isAnnotationPresent(org.junit.Test.class))
                .filter(method -> !NEED_BUILDERS.contains(method.getName()))
                .filter(method -> !unsupported().containsKey(method.getName()))
                .sorted(Comparator.comparing(Method::getName))
                .toList();
        assertThat(cases).hasSizeGreaterThan(30 - unsupported().size());
        return cases.stream().map(method -> DynamicTest.dynamicTest(method.getName(), () -> run(method, chain)));
    }

    private void run(Method interopCase, Supplier<RpcInterceptor> chain) throws IllegalAccessException {

        ScheduledExecutorService executor = Executors.newScheduledThreadPool(2);
        ServerServiceDefinition service =
                ServerInterceptors.intercept(new TestServiceImpl(executor), TestServiceImpl.interceptors());
        try (Transport.Endpoint server = transport.serve(List.of(service), List.of(chain.get()))) {
            InteropClient client = new InteropClient(server.connect(List.of(chain.get())));
            client.setUp();
            interopCase.invoke(client);
        } catch (InvocationTargetException e) {
            throw new AssertionError(interopCase.getName() + " failed: " + e.getCause(), e.getCause());
        } finally {
            executor.shutdownNow();
        }
    }
}
