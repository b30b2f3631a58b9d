package dev.ballast.grpc.scenario.harness;

import com.google.common.collect.Lists;
import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Server;
import io.grpc.ServerBuilder;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/** grpc-java's own transports. */
public record GrpcJavaTransport(
        Supplier<ServerBuilder<?>> servers, Function<SocketAddress, ManagedChannelBuilder<?>> channels)
        implements Transport {

    public static GrpcJavaTransport inProcess() {
        return new GrpcJavaTransport(
                () -> InProcessServerBuilder.forName(InProcessServerBuilder.generateName()),
                InProcessChannelBuilder::forAddress);
    }

    public static GrpcJavaTransport netty() {
        return new GrpcJavaTransport(
                () -> NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0)),
                address -> NettyChannelBuilder.forAddress(address).usePlaintext());
    }

    /** The same transport, with further settings on its servers. */
    public GrpcJavaTransport withServer(UnaryOperator<ServerBuilder<?>> settings) {
        return new GrpcJavaTransport(() -> settings.apply(servers.get()), channels);
    }

    /** The same transport, with further settings on its channels. */
    public GrpcJavaTransport withChannel(UnaryOperator<ManagedChannelBuilder<?>> settings) {
        return new GrpcJavaTransport(servers, channels.andThen(settings));
    }

    @Override
    public Endpoint serve(List<ServerServiceDefinition> services, List<ServerInterceptor> outermostFirst) {
        ServerBuilder<?> builder = servers.get().addServices(services).maxInboundMessageSize(MAX_MESSAGE_BYTES);
        Lists.reverse(outermostFirst).forEach(builder::intercept);
        try {
            return new Running(builder.build().start());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private final class Running implements Endpoint {
        private final Server server;
        private final List<ManagedChannel> opened = new CopyOnWriteArrayList<>();

        Running(Server server) {
            this.server = server;
        }

        @Override
        public Channel connect(List<ClientInterceptor> outermostFirst) {
            ManagedChannel channel = channels.apply(server.getListenSockets().get(0))
                    .maxInboundMessageSize(MAX_MESSAGE_BYTES)
                    .intercept(Lists.reverse(outermostFirst))
                    .build();
            opened.add(channel);
            return channel;
        }

        @Override
        public void close() {
            opened.forEach(ManagedChannel::shutdownNow);
            server.shutdownNow();
            Eventually.until("the server has stopped", server::isTerminated);
        }
    }
}
