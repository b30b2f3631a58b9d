package dev.ballast.examples.demo;

import static dev.ballast.grpc.Interceptors.checkPatterns;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;

import dev.ballast.examples.demo.v1.AdminServiceGrpc;
import dev.ballast.examples.demo.v1.ShopServiceGrpc;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.Metadata;
import io.grpc.Server;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.protobuf.services.HealthStatusManager;
import io.grpc.protobuf.services.ProtoReflectionServiceV1;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/** The shop behind the default chain, with health and reflection, on a free loopback port. */
final class DemoServer implements AutoCloseable {
    static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();
    static final Metadata.Key<String> AUTHORIZATION =
            Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);
    static final String ADMIN_TOKEN = "Bearer demo";
    static final Duration BREAKER_WAIT = Duration.ofSeconds(2);

    private final Shop shop = new Shop();
    private final PrometheusMeterRegistry meters = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    private final Server server;

    DemoServer(Transcript transcript) throws IOException {
        RpcInterceptor chain = chain(transcript, meters);
        List<ServerServiceDefinition> services = List.of(
                chain.wrap(ShopServiceGrpc.bindService(shop)),
                chain.wrap(AdminServiceGrpc.bindService(shop)),
                chain.wrap(new HealthStatusManager().getHealthService()),
                chain.wrap(ProtoReflectionServiceV1.newInstance()));

        Map<String, List<RpcInterceptor>> guards = Map.of("demo.v1.AdminService/*", List.of(requireAdmin()));
        checkPatterns(guards.keySet(), services);

        server = NettyServerBuilder.forAddress(new InetSocketAddress(LOOPBACK, 0))
                .addServices(services)
                .intercept(createMethodFilterInterceptor(guards))
                .build()
                .start();
    }

    /** The defaults, but for limits so low that a short demo reaches them. */
    private static RpcInterceptor chain(Transcript transcript, PrometheusMeterRegistry meters) {
        return createDefaultInterceptors(o -> o.metrics(meters)
                .onEvent(transcript::event)
                .errorHandler(e -> e.onError(transcript::error))
                .fallback(f -> f.on(ShopServiceGrpc.getRecommendMethod(), (item, status) -> Shop.answer("bestsellers")))
                .forMethods(
                        "demo.v1.ShopService/BuildReport",
                        m -> m.timeout(t -> t.duration(Duration.ofMillis(500)).interrupt(true)))
                .forMethods(
                        "demo.v1.ShopService/PrintLabel",
                        m -> m.bulkhead(b -> b.capacity(2).queueSize(2)))
                .forMethods(
                        "demo.v1.ShopService/Charge",
                        m -> m.retry(false).circuitBreaker(b -> b.threshold(3).halfOpenAfter(BREAKER_WAIT))));
    }

    private static RpcInterceptor requireAdmin() {
        return createInterceptor(
                (call, next) -> ADMIN_TOKEN.equals(call.headers().get(AUTHORIZATION))
                        ? next.proceed()
                        : next.fail(Status.UNAUTHENTICATED.withDescription("admin token required")));
    }

    Shop shop() {
        return shop;
    }

    PrometheusMeterRegistry meters() {
        return meters;
    }

    String address() {
        return LOOPBACK.getHostAddress() + ":" + server.getPort();
    }

    void awaitTermination() throws InterruptedException {
        server.awaitTermination();
    }

    @Override
    public void close() {
        server.shutdownNow();
    }
}
