package dev.ballast.redis;

import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;

import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.options.RateLimitOptions;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.StatusRuntimeException;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthCheckResponse;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.StreamObserver;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.net.URI;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** One process of a fleet: a server behind a shared limit, and its callers. */
final class Replica implements AutoCloseable {
    final MeterRegistry meters = new SimpleMeterRegistry();
    private final Server server;
    private final ManagedChannel channel;
    private final RedisRateLimitStore store;

    /** The limit is by the request's text, and for an hour, unless the options say otherwise. */
    Replica(RedisRateLimitStore store, Consumer<RateLimitOptions.Builder> options) throws IOException {
        this.store = store;
        RpcInterceptor limit = createRateLimitInterceptor(r -> options.accept(r.store(store)
                .metrics(meters)
                .period(Duration.ofHours(1))
                .storeTimeout(Duration.ofMinutes(1))
                .key(call -> ((HealthCheckRequest) call.request()).getService())));
        String name = InProcessServerBuilder.generateName();
        server = InProcessServerBuilder.forName(name)
                .directExecutor()
                .intercept(createMethodFilterInterceptor(Map.of("grpc.health.v1.Health/Check", List.of(limit))))
                .addService(new HealthGrpc.HealthImplBase() {
                    @Override
                    public void check(HealthCheckRequest request, StreamObserver<HealthCheckResponse> responses) {
                        responses.onNext(HealthCheckResponse.getDefaultInstance());
                        responses.onCompleted();
                    }
                })
                .build()
                .start();
        channel = InProcessChannelBuilder.forName(name).directExecutor().build();
    }

    /** Says that it is ready, waits for a line, and then prints how many of its calls were admitted. */
    public static void main(String[] arguments) throws IOException {
        try (Replica replica =
                new Replica(RedisRateLimitStore.connect(URI.create(arguments[0]), "orders"), r -> r.limit(1000))) {
            System.out.println("ready");
            System.in.read();
            System.out.println("admitted " + replica.admitted("ada", 2000));
        }
    }

    /** Null if the call was admitted. */
    StatusRuntimeException call(String key) {
        try {
            var unused = HealthGrpc.newBlockingStub(channel)
                    .check(HealthCheckRequest.newBuilder().setService(key).build());
            return null;
        } catch (StatusRuntimeException refusal) {
            return refusal;
        }
    }

    long admitted(String key, int calls) {
        return IntStream.range(0, calls).filter(i -> call(key) == null).count();
    }

    boolean storeIsDown() {
        return meters.get("ballast.ratelimit.store.down").gauge().value() == 1;
    }

    @Override
    public void close() {
        channel.shutdownNow();
        server.shutdownNow();
        store.close();
    }
}
