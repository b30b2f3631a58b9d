package dev.ballast.benchmarks.tail;

import dev.ballast.core.internal.time.Environment;
import dev.ballast.core.internal.time.VirtualTime;
import io.grpc.Attributes;
import io.grpc.EquivalentAddressGroup;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.NameResolver;
import io.grpc.NameResolverProvider;
import io.grpc.NameResolverRegistry;
import io.grpc.Server;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;

/** The replicas' servers and a channel to them, in virtual time or on loopback. */
final class Deployment implements AutoCloseable {
    private static final int REPLICAS = 3;

    final Environment time;
    final Replicas service;
    final ManagedChannel channel;

    private final List<Server> servers = new ArrayList<>();
    private final Addresses addresses = new Addresses();

    Deployment(boolean simulated, Consumer<ManagedChannelBuilder<?>> client) throws IOException {
        time = simulated ? new VirtualTime(1) : Environment.current();
        service = new Replicas(time);
        ManagedChannelBuilder<?> builder = simulated ? inProcess() : onLoopback();
        channel = time.use(() -> {
            client.accept(builder);
            return builder.directExecutor().build();
        });
    }

    /** Attempts are independent of each other, so one server stands for all replicas. */
    private ManagedChannelBuilder<?> inProcess() throws IOException {
        String name = InProcessServerBuilder.generateName();
        servers.add(InProcessServerBuilder.forName(name)
                .directExecutor()
                .addService(service)
                .build()
                .start());
        return InProcessChannelBuilder.forName(name).scheduledExecutorService(new VirtualScheduler(time));
    }

    private ManagedChannelBuilder<?> onLoopback() throws IOException {
        for (int i = 0; i < REPLICAS; i++) {
            servers.add(NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                    .directExecutor()
                    .addService(service)
                    .build()
                    .start());
        }
        NameResolverRegistry.getDefaultRegistry().register(addresses);
        return NettyChannelBuilder.forTarget("replicas:///").usePlaintext().defaultLoadBalancingPolicy("round_robin");
    }

    void passUntil(long instant) {
        if (time instanceof VirtualTime virtual) {
            virtual.advance(Duration.ofNanos(instant - time.now()));
        }
        while (time.now() < instant) {
            LockSupport.parkNanos(instant - time.now());
        }
    }

    @Override
    public void close() {
        channel.shutdownNow();
        servers.forEach(Server::shutdownNow);
        NameResolverRegistry.getDefaultRegistry().deregister(addresses);
    }

    private final class Addresses extends NameResolverProvider {
        @Override
        protected boolean isAvailable() {
            return true;
        }

        @Override
        protected int priority() {
            return 0;
        }

        @Override
        public String getDefaultScheme() {
            return "replicas";
        }

        @Override
        public NameResolver newNameResolver(URI target, NameResolver.Args arguments) {
            return new NameResolver() {
                @Override
                public String getServiceAuthority() {
                    return "localhost";
                }

                @Override
                public void start(Listener listener) {
                    listener.onAddresses(
                            servers.stream()
                                    .map(server -> new EquivalentAddressGroup(
                                            server.getListenSockets().get(0)))
                                    .toList(),
                            Attributes.EMPTY);
                }

                @Override
                public void shutdown() {}
            };
        }
    }
}
