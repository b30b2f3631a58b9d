package dev.ballast.benchmarks.rpc;

import dev.ballast.benchmarks.peers.Timers;
import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Server;
import io.grpc.ServerInterceptor;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.netty.shaded.io.netty.channel.EventLoopGroup;
import io.grpc.netty.shaded.io.netty.channel.nio.NioEventLoopGroup;
import io.grpc.netty.shaded.io.netty.channel.socket.nio.NioServerSocketChannel;
import io.grpc.netty.shaded.io.netty.channel.socket.nio.NioSocketChannel;
import io.grpc.netty.shaded.io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** A running server and a channel to it. */
public final class Rig implements AutoCloseable {
    private final Server server;
    private final ManagedChannel transport;
    private Channel channel;

    private Rig(Server server, ManagedChannel transport) {
        this.server = server;
        this.transport = transport;
        this.channel = transport;
    }

    /** In-process with direct executors: a whole call runs on the caller's thread. */
    public static Rig inProcess(ServerServiceDefinition service) {
        String name = InProcessServerBuilder.generateName();
        Server server = start(InProcessServerBuilder.forName(name)
                .directExecutor()
                .scheduledExecutorService(Timers.SHARED)
                .addService(service)
                .build());
        return new Rig(
                server,
                InProcessChannelBuilder.forName(name)
                        .directExecutor()
                        .scheduledExecutorService(Timers.SHARED)
                        .build());
    }

    /** Netty on a free loopback port. Without an executor, the server has grpc-java's own. */
    public static Rig netty(ServerServiceDefinition service, @Nullable Executor executor) {
        InetSocketAddress anyPort = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
        Server server = start(NettyServerBuilder.forAddress(anyPort)
                .executor(executor)
                .bossEventLoopGroup(Loops.GROUP)
                .workerEventLoopGroup(Loops.GROUP)
                .channelType(NioServerSocketChannel.class)
                .addService(service)
                .build());
        return new Rig(
                server,
                NettyChannelBuilder.forAddress(server.getListenSockets().get(0))
                        .usePlaintext()
                        .eventLoopGroup(Loops.GROUP)
                        .channelType(NioSocketChannel.class, InetSocketAddress.class)
                        .build());
    }

    /** The echo service, in-process, with nothing in front of it. */
    public static Rig bare() {
        return inProcess(new EchoService().bindService());
    }

    /** The echo service, in-process, added with {@code wrap}. */
    public static Rig wrapped(RpcInterceptor interceptor) {
        return inProcess(interceptor.wrap(new EchoService()));
    }

    /** The echo service, in-process, behind a plain interceptor. */
    public static Rig intercepted(ServerInterceptor interceptor) {
        return inProcess(ServerInterceptors.intercept(new EchoService(), interceptor));
    }

    /** Event loops are the transport's schedulers. */
    private static final class Loops {
        static final EventLoopGroup GROUP = create();

        @SuppressWarnings("deprecation") // Its successor needs a newer Netty than grpc-java may bring.
        private static EventLoopGroup create() {
            EventLoopGroup group = new NioEventLoopGroup(0, new DefaultThreadFactory("loop", true));
            group.forEach(Timers::keepBusy);
            return group;
        }
    }

    private static Server start(Server server) {
        try {
            return server.start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public Rig withClient(RpcInterceptor interceptor) {
        channel = interceptor.wrap(channel);
        return this;
    }

    public Channel channel() {
        return channel;
    }

    public EchoServiceGrpc.EchoServiceBlockingStub stub() {
        return EchoServiceGrpc.newBlockingStub(channel);
    }

    /** Makes a unary call without a stub, which would build an exception and its stack trace for each failure. */
    public <Q, R> CompletableFuture<Status> send(MethodDescriptor<Q, R> method, Q request) {
        CompletableFuture<Status> closed = new CompletableFuture<>();
        ClientCall<Q, R> call = channel.newCall(method, CallOptions.DEFAULT);
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        closed.complete(status);
                    }
                },
                new Metadata());
        call.request(2);
        call.sendMessage(request);
        call.halfClose();
        return closed;
    }

    public CompletableFuture<Status> echo(Plain request) {
        return send(EchoServiceGrpc.getEchoMethod(), request);
    }

    @Override
    public void close() {
        transport.shutdownNow();
        server.shutdownNow();
    }
}
