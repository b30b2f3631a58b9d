package dev.ballast.armeria.scenario;

import com.google.common.collect.Lists;
import com.linecorp.armeria.common.SessionProtocol;
import com.linecorp.armeria.common.grpc.GrpcJsonMarshaller;
import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.ServerBuilder;
import com.linecorp.armeria.server.grpc.GrpcServiceBuilder;
import dev.ballast.armeria.ArmeriaInterceptors;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Transport;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;

/** A way to start servers on loopback. */
@FunctionalInterface
interface Servers {
    InetSocketAddress ANY_PORT = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);

    Running start(List<ServerServiceDefinition> services, List<ServerInterceptor> outermostFirst);

    record Running(int port, Runnable stop) {}

    static Servers grpcJava() {
        return (services, outermostFirst) -> {
            NettyServerBuilder builder = NettyServerBuilder.forAddress(ANY_PORT)
                    .addServices(services)
                    .maxInboundMessageSize(Transport.MAX_MESSAGE_BYTES);
            Lists.reverse(outermostFirst).forEach(builder::intercept);
            try {
                io.grpc.Server server = builder.build().start();
                return new Running(server.getPort(), server::shutdownNow);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        };
    }

    /** The innermost interceptor, if it is Ballast's, goes to {@code grpcServiceBuilder}. */
    @SuppressWarnings("FutureReturnValueIgnored")
    static Servers armeria(UnaryOperator<GrpcServiceBuilder> grpc, Consumer<ServerBuilder> http) {
        return (services, outermostFirst) -> {
            List<ServerInterceptor> innermostFirst = Lists.reverse(outermostFirst);
            boolean ballast = !innermostFirst.isEmpty() && innermostFirst.get(0) instanceof RpcInterceptor;
            RpcInterceptor chain = ballast ? (RpcInterceptor) innermostFirst.get(0) : Interceptors.chain();
            GrpcServiceBuilder builder = ArmeriaInterceptors.grpcServiceBuilder(chain)
                    .intercept(innermostFirst.subList(ballast ? 1 : 0, innermostFirst.size()))
                    .addServiceDefinitions(services);
            if (!chain.stages("any.Service/Method").contains("serializer")) {
                // Armeria's default marshaller generates classes for each server, which would be most of a test's time.
                builder.jsonMarshallerFactory(service -> GrpcJsonMarshaller.ofGson());
            }
            Server server =
                    start(http.andThen(it -> it.service(grpc.apply(builder).build())));
            return new Running(server.activeLocalPort(), server::closeAsync);
        };
    }

    static Server start(Consumer<ServerBuilder> settings) {
        ServerBuilder builder = Server.builder()
                .port(ANY_PORT, SessionProtocol.HTTP)
                .maxRequestLength(2L * Transport.MAX_MESSAGE_BYTES);
        settings.accept(builder);
        Server server = builder.build();
        server.start().join();
        return server;
    }
}
