import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import io.grpc.Channel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Server;
import io.grpc.ServerBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;

/** Runs the README's first snippet, which the scripts write to Snippet.java, and then calls to a wrapped service.
 * The arguments are {@code rules} or {@code plain}, and {@code binary} to leave JSON out. */
public final class OnNetty {
    private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

    public static void main(String[] args) throws IOException {
        boolean rules = args[0].equals("rules");
        // The snippet takes both builders at once, so the port must be known before the server starts.
        int port;
        try (ServerSocket free = new ServerSocket(0, 1, LOOPBACK)) {
            port = free.getLocalPort();
        }
        ServerBuilder<?> serverBuilder = server(port);
        ManagedChannelBuilder<?> channelBuilder = channel(port);
        Snippet.run(serverBuilder, new Users(), channelBuilder);
        call(serverBuilder.build().start(), channelBuilder.build(), rules);

        Server wrapped = server(0)
                .addService(Interceptors.createDefaultInterceptors().wrap(new Users()))
                .build()
                .start();
        Channel channel = channel(wrapped.getPort()).build();
        boolean json = args.length == 1;
        call(
                wrapped,
                json
                        ? Interceptors.createSerializerInterceptor(s -> s.skipGrpcServices(false))
                                .wrap(channel)
                        : channel,
                rules);
    }

    private static void call(Server server, Channel channel, boolean rules) {
        try {
            Users.call(UserServiceGrpc.newBlockingStub(channel), rules);
        } finally {
            server.shutdownNow();
        }
    }

    static ServerBuilder<?> server(int port) {
        return NettyServerBuilder.forAddress(new InetSocketAddress(LOOPBACK, port));
    }

    static ManagedChannelBuilder<?> channel(int port) {
        return ManagedChannelBuilder.forAddress(LOOPBACK.getHostAddress(), port).usePlaintext();
    }
}
