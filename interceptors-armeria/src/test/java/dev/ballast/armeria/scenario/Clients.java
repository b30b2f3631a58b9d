package dev.ballast.armeria.scenario;

import com.google.common.collect.Lists;
import com.linecorp.armeria.client.ClientFactory;
import com.linecorp.armeria.client.grpc.GrpcClientBuilder;
import com.linecorp.armeria.client.grpc.GrpcClients;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.ManagedChannel;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import java.util.List;
import java.util.function.UnaryOperator;

/** A way to open channels to loopback. */
@FunctionalInterface
interface Clients {
    Open open(int port, List<ClientInterceptor> outermostFirst);

    record Open(Channel channel, Runnable close) {}

    static Clients grpcJava() {
        return (port, outermostFirst) -> {
            ManagedChannel channel = NettyChannelBuilder.forAddress("127.0.0.1", port)
                    .usePlaintext()
                    .maxInboundMessageSize(Transport.MAX_MESSAGE_BYTES)
                    .intercept(Lists.reverse(outermostFirst))
                    .build();
            return new Open(channel, channel::shutdownNow);
        };
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    static Clients armeria(UnaryOperator<GrpcClientBuilder> settings) {
        return (port, outermostFirst) -> {
            ClientFactory connections = ClientFactory.builder().build();
            GrpcClientBuilder builder = GrpcClients.builder("h2c://127.0.0.1:" + port)
                    .factory(connections)
                    .writeTimeoutMillis(0)
                    .responseTimeoutMillis(0)
                    .maxResponseLength(2L * Transport.MAX_MESSAGE_BYTES)
                    .intercept(Lists.reverse(outermostFirst));
            Channel channel = settings.apply(builder)
                    .build(ScenarioServiceGrpc.ScenarioServiceStub.class)
                    .getChannel();
            return new Open(channel, connections::closeAsync);
        };
    }
}
