package dev.ballast.grpc.soak;

import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Eventually;
import io.grpc.Channel;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.netty.channel.ChannelHandlerContext;
import io.grpc.netty.shaded.io.netty.channel.ChannelOption;
import io.grpc.netty.shaded.io.netty.channel.EventLoopGroup;
import io.grpc.netty.shaded.io.netty.channel.nio.NioEventLoopGroup;
import io.grpc.netty.shaded.io.netty.channel.socket.nio.NioSocketChannel;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** Channels to one server, whose sockets can be reset without a word of HTTP/2. */
final class Connections implements AutoCloseable {
    private static final int COUNT = 4;

    private final EventLoopGroup loop = new NioEventLoopGroup(1);
    private final List<ManagedChannel> channels = new ArrayList<>();
    private final List<ManagedChannel> draining = new ArrayList<>();
    private final IntFunction<ManagedChannel> open;
    private final Map<Integer, NioSocketChannel> sockets = new ConcurrentHashMap<>();

    Connections(SocketAddress server, Executor executor, RpcInterceptor chain) {
        open = index -> chain.wrap(NettyChannelBuilder.forAddress(server)
                .usePlaintext()
                .executor(executor)
                .eventLoopGroup(loop)
                .channelFactory(
                        () -> sockets.compute(index, (key, dropped) -> new NioSocketChannel()), InetSocketAddress.class)
                .withOption(ChannelOption.SO_LINGER, 0)
                .build());
        IntStream.range(0, COUNT).mapToObj(open).forEach(channels::add);
    }

    /** Shuts a channel down while it has calls, and opens another in its place. */
    void replaceAny(Random random, boolean now) {
        int index = random.nextInt(COUNT);
        ManagedChannel old = channels.set(index, open.apply(index));
        draining.add(now ? old.shutdownNow() : old.shutdown());
    }

    /** With no call left, every channel that was shut down must end by itself. */
    void awaitDrained() {
        Eventually.until(
                "the old channels have terminated", () -> draining.stream().allMatch(ManagedChannel::isTerminated));
        draining.clear();
    }

    Channel any(Random random) {
        ManagedChannel channel = channels.get(random.nextInt(COUNT));
        // A reset during the handshake would otherwise put the channel out of use for a second.
        if (channel.getState(false) == ConnectivityState.TRANSIENT_FAILURE) {
            channel.resetConnectBackoff();
        }
        return channel;
    }

    /** False if the chosen channel had no connection. */
    boolean dropAny(Random random) {
        NioSocketChannel socket = sockets.get(random.nextInt(COUNT));
        // Closing from the first handler goes past HTTP/2's graceful shutdown.
        ChannelHandlerContext first = socket == null ? null : socket.pipeline().firstContext();
        return first != null && first.close() != null;
    }

    @Override
    public void close() {
        channels.forEach(ManagedChannel::shutdownNow);
        Eventually.until("the channels have stopped", () -> channels.stream().allMatch(ManagedChannel::isTerminated));
        Eventually.until("the event loop has stopped", loop.shutdownGracefully(0, 10, TimeUnit.SECONDS)::isDone);
    }
}
