import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import dev.ballast.redis.RedisRateLimitStore;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Server;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.lettuce.core.RedisClient;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.time.Duration;
import redis.embedded.RedisServer;

/** Two servers share a limit of one call through Redis. For grpc-netty, the script changes the import above. */
public final class OnRedis {
    private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

    public static void main(String[] args) throws IOException {
        int port;
        try (ServerSocket free = new ServerSocket(0, 1, LOOPBACK)) {
            port = free.getLocalPort();
        }
        RedisServer redis = RedisServer.newRedisServer()
                .bind("127.0.0.1")
                .port(port)
                .setting("save \"\"")
                .build();
        redis.start();
        try {
            String uri = "redis://127.0.0.1:" + port;
            try (RedisRateLimitStore store = RedisRateLimitStore.connect(URI.create(uri), "users")) {
                expect("Ada", store);
            }
            try (RedisClient client = RedisClient.create(uri);
                    RedisRateLimitStore store = RedisRateLimitStore.connect(client, "users")) {
                expect("RESOURCE_EXHAUSTED", store);
            }
        } finally {
            redis.stop();
        }
    }

    private static void expect(String answer, RedisRateLimitStore store) throws IOException {
        Server server = NettyServerBuilder.forAddress(new InetSocketAddress(LOOPBACK, 0))
                .addService(new Users())
                .intercept(Interceptors.createRateLimitInterceptor(r -> r.limit(1)
                        .period(Duration.ofHours(1))
                        .store(store)
                        .storeTimeout(Duration.ofSeconds(30))
                        .refuseWithoutStore(true)))
                .build()
                .start();
        ManagedChannel channel = ManagedChannelBuilder.forAddress(LOOPBACK.getHostAddress(), server.getPort())
                .usePlaintext()
                .build();
        try {
            Users.expect(
                    answer,
                    () -> UserServiceGrpc.newBlockingStub(channel)
                            .getUser(Users.get("ada"))
                            .getName());
        } finally {
            channel.shutdownNow();
            server.shutdownNow();
        }
    }
}
