package dev.ballast.benchmarks.jmh;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Proof;
import dev.ballast.benchmarks.rpc.Rig;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Param;

/** The default chain on an in-process client, against a bare call with the same deadline and with none. */
@SuppressWarnings("NullAway.Init")
public class ClientBenchmark extends ContendedBenchmark {
    public enum Variant {
        BARE,
        BARE_WITH_DEADLINE,
        BALLAST
    }

    @Param
    public Variant variant;

    @Override
    Rig start() {
        return variant == Variant.BALLAST
                ? Proof.proven(
                        () -> Rig.bare().withClient(createDefaultInterceptors()),
                        Proof.SETS_DEADLINE,
                        Proof.BREAKS,
                        Proof.VALIDATES)
                : Proof.proven(Rig::bare);
    }

    @Override
    Plain call() {
        return (variant == Variant.BARE_WITH_DEADLINE ? stub.withDeadlineAfter(30, TimeUnit.SECONDS) : stub)
                .echo(EchoService.PLAIN);
    }
}
