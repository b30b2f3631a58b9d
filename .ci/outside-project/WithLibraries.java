import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.github.resilience4j.decorators.Decorators;
import io.github.resilience4j.retry.Retry;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Server;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;

/** The stages that use Resilience4j, Micrometer and Caffeine, beside the user's own use of Resilience4j. */
public final class WithLibraries {
    public static void main(String[] args) throws IOException {
        SimpleMeterRegistry meters = new SimpleMeterRegistry();
        CircuitBreakerRegistry breakers = CircuitBreakerRegistry.ofDefaults();
        RpcInterceptor chain = Interceptors.chain(
                Interceptors.createLoggerInterceptor(l -> l.payloads(true)),
                Interceptors.createRateLimitInterceptor(r -> r.limit(100).metrics(meters)),
                Interceptors.createCacheInterceptor(c -> c.metrics(meters)),
                Interceptors.createDefaultInterceptors(o ->
                        o.metrics(meters).circuitBreaker(c -> c.threshold(2).registry(breakers))));
        Server server = NettyServerBuilder.forAddress(new InetSocketAddress("127.0.0.1", 0))
                .addService(chain.wrap(new Users()))
                .build()
                .start();
        try {
            var stub = UserServiceGrpc.newBlockingStub(ManagedChannelBuilder.forAddress("127.0.0.1", server.getPort())
                    .usePlaintext()
                    .build());
            Users.call(stub, args[0].equals("rules"));
            Users.expect("INTERNAL", () -> stub.getUser(Users.get("broken")));
            Users.expect("UNAVAILABLE: Circuit breaker is open", () -> stub.getUser(Users.get("bob")));
            Users.expect(
                    "1.0",
                    () -> meters.get("ballast.breaker.refusals")
                            .tag("method", "user.v1.UserService/GetUser")
                            .counter()
                            .count());
            Users.expect(
                    "Ada",
                    Decorators.<Object>ofSupplier(
                                    () -> stub.getUser(Users.get("ada")).getName())
                            .withRetry(Retry.ofDefaults("own"))
                            .decorate());
        } finally {
            server.shutdownNow();
        }
    }
}
