package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;
import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Proof;
import dev.ballast.benchmarks.rpc.Rig;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;

/** A method filter in which three patterns match the call, alone and among 997 that do not. */
@SuppressWarnings("NullAway.Init")
public class FilterBenchmark extends RigBenchmark {
    public enum Variant {
        THREE_PATTERNS,
        THOUSAND_PATTERNS
    }

    @Param
    public Variant variant;

    private int passes;

    @Override
    Rig start() {
        Map<String, List<ServerInterceptor>> filter = new HashMap<>();
        filter.put("*", List.of(new Pass()));
        filter.put(EchoServiceGrpc.SERVICE_NAME + "/*", List.of(new Pass()));
        filter.put(EchoServiceGrpc.getEchoMethod().getFullMethodName(), List.of(new Pass()));
        int patterns = variant == Variant.THREE_PATTERNS ? 3 : 1000;
        for (int i = 0; filter.size() < patterns; i++) {
            filter.put("other.v1.Service" + i + (i % 2 == 0 ? "/*" : "/Method"), List.of(new Pass()));
        }
        Rig filtered = Proof.proven(() -> Rig.intercepted(createMethodFilterInterceptor(filter)));
        checkState(passes == 3, "%s interceptors ran instead of 3", passes);
        return filtered;
    }

    @Benchmark
    public Plain oneThread() {
        return stub.echo(EchoService.PLAIN);
    }

    private final class Pass implements ServerInterceptor {
        @Override
        public <Q, R> ServerCall.Listener<Q> interceptCall(
                ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
            passes++;
            return next.startCall(call, headers);
        }
    }
}
