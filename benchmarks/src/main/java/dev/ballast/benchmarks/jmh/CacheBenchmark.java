package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;
import static dev.ballast.grpc.Interceptors.createCacheInterceptor;

import dev.ballast.benchmarks.pipeline.CorePolicies;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Rig;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;

/** A hit in a client's cache, and the in-process call that it saves. */
@SuppressWarnings("NullAway.Init")
public class CacheBenchmark extends RigBenchmark {
    public enum Variant {
        BARE,
        HIT
    }

    @Param
    public Variant variant;

    @Override
    Rig start() {
        AtomicInteger served = new AtomicInteger();
        ServerInterceptor counter = new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                served.incrementAndGet();
                return next.startCall(call, headers);
            }
        };
        try (Rig counted = withVariant(Rig.intercepted(counter))) {
            for (int call = 0; call < 3; call++) {
                checkState(counted.stub().lookup(EchoService.PLAIN).equals(EchoService.PLAIN), "A wrong answer");
            }
        }
        checkState(served.get() == (variant == Variant.HIT ? 1 : 3), "%s of 3 calls reached the server", served);
        return withVariant(Rig.bare());
    }

    private Rig withVariant(Rig started) {
        return variant == Variant.HIT
                ? started.withClient(createCacheInterceptor(cache -> cache.staleTime(CorePolicies.LONG)))
                : started;
    }

    @Benchmark
    public Plain oneThread() {
        return stub.lookup(EchoService.PLAIN);
    }
}
