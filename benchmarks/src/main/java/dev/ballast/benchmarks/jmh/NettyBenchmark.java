package dev.ballast.benchmarks.jmh;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Proof;
import dev.ballast.benchmarks.rpc.Rig;
import org.openjdk.jmh.annotations.Param;

/** The default chain on either end of a Netty loopback connection. */
@SuppressWarnings("NullAway.Init")
public class NettyBenchmark extends ContendedBenchmark {
    public enum Variant {
        BARE,
        BALLAST_ON_SERVER,
        BALLAST_ON_CLIENT
    }

    @Param
    public Variant variant;

    @Override
    Rig start() {
        return switch (variant) {
            case BARE -> Proof.proven(NettyBenchmark::bare);
            case BALLAST_ON_SERVER ->
                Proof.proven(
                        () -> Rig.netty(createDefaultInterceptors().wrap(new EchoService()), null),
                        Proof.SETS_DEADLINE,
                        Proof.VALIDATES);
            case BALLAST_ON_CLIENT ->
                Proof.proven(
                        () -> bare().withClient(createDefaultInterceptors()), Proof.SETS_DEADLINE, Proof.VALIDATES);
        };
    }

    private static Rig bare() {
        return Rig.netty(new EchoService().bindService(), null);
    }
}
