package dev.ballast.benchmarks.jmh;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.benchmarks.peers.HandWiredInterceptor;
import dev.ballast.benchmarks.proto.Ruled;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Proof;
import dev.ballast.benchmarks.rpc.Rig;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;

/** A valid message with three rules, on an in-process server. */
@SuppressWarnings("NullAway.Init")
public class RulesBenchmark extends RigBenchmark {
    public enum Variant {
        BARE,
        BALLAST,
        HAND_WIRED
    }

    @Param
    public Variant variant;

    @Override
    Rig start() {
        return switch (variant) {
            case BARE -> Proof.proven(Rig::bare);
            case BALLAST -> Proof.proven(() -> Rig.wrapped(createDefaultInterceptors()), Proof.VALIDATES);
            case HAND_WIRED -> Proof.proven(() -> Rig.intercepted(new HandWiredInterceptor()), Proof.VALIDATES);
        };
    }

    @Benchmark
    public Ruled oneThread() {
        return stub.register(EchoService.VALID);
    }
}
