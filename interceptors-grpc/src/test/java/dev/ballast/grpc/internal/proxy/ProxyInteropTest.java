package dev.ballast.grpc.internal.proxy;

import static dev.ballast.grpc.Interceptors.createProxy;

import dev.ballast.grpc.scenario.InteropSuite;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Transport;
import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import java.util.List;
import org.junit.jupiter.api.Tag;

/** grpc-java's interop cases, with a proxy between the client and the server and Netty on both hops. */
@Tag("slow")
class ProxyInteropTest extends InteropSuite {
    ProxyInteropTest() {
        super(ProxyInteropTest::serveBehindAProxy);
    }

    private static Transport.Endpoint serveBehindAProxy(
            List<ServerServiceDefinition> services, List<ServerInterceptor> interceptors) {
        Transport.Endpoint backend = GrpcJavaTransport.netty().serve(services, List.of());
        Channel upstream = backend.connect(List.of());
        Transport.Endpoint front = GrpcJavaTransport.netty()
                .serve(
                        services.stream()
                                .map(service -> createProxy(service.getServiceDescriptor(), upstream))
                                .toList(),
                        interceptors);
        return new Transport.Endpoint() {
            @Override
            public Channel connect(List<ClientInterceptor> outermostFirst) {
                return front.connect(outermostFirst);
            }

            @Override
            public void close() {
                front.close();
                backend.close();
            }
        };
    }
}
