package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.benchmarks.pipeline.CorePolicies;
import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Proof;
import dev.ballast.benchmarks.rpc.Rig;
import io.grpc.Status;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;

/** Calls that the default server chain turns away, and one that it serves. */
@SuppressWarnings("NullAway.Init")
public class RefusalBenchmark extends RigBenchmark {
    public enum Variant {
        SUCCESS(Status.Code.OK),
        BREAKER_OPEN(Status.Code.UNAVAILABLE),
        BULKHEAD_FULL(Status.Code.RESOURCE_EXHAUSTED),
        INVALID_REQUEST(Status.Code.INVALID_ARGUMENT);

        private final Status.Code code;

        Variant(Status.Code code) {
            this.code = code;
        }
    }

    @Param
    public Variant variant;

    @Override
    Rig start() {
        Rig guarded = Rig.wrapped(createDefaultInterceptors(o ->
                o.timeout(t -> t.duration(CorePolicies.LONG)).circuitBreaker(b -> b.halfOpenAfter(CorePolicies.LONG))));
        if (variant == Variant.BREAKER_OPEN) {
            Proof.BREAKS.require(guarded);
        } else if (variant == Variant.BULKHEAD_FULL) {
            Proof.SHEDS.require(guarded);
        }
        return guarded;
    }

    @Benchmark
    public Status oneThread() {
        Status status = variant == Variant.INVALID_REQUEST
                ? rig.send(EchoServiceGrpc.getRegisterMethod(), EchoService.INVALID)
                        .join()
                : rig.echo(EchoService.PLAIN).join();
        checkState(status.getCode() == variant.code, "%s was answered with %s", variant, status);
        return status;
    }
}
