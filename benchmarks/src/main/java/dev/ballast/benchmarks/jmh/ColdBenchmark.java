package dev.ballast.benchmarks.jmh;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.benchmarks.proto.Ruled;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Proof;
import dev.ballast.benchmarks.rpc.Rig;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.BenchmarkParams;

/** The first call with a three-rule message in a fresh JVM, without and with the server's start-up. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.SingleShotTime)
@OutputTimeUnit(TimeUnit.MILLISECONDS)
@SuppressWarnings("NullAway.Init")
public class ColdBenchmark {
    public enum Variant {
        BARE,
        WRAP,
        INTERCEPT,
        WRAP_WITHOUT_VALIDATION
    }

    @Param
    public Variant variant;

    private Rig rig;

    @Setup
    public void setUp(BenchmarkParams params) {
        if (params.getBenchmark().endsWith(".firstCall")) {
            start();
        }
    }

    private void start() {
        rig = switch (variant) {
            case BARE -> Rig.bare();
            case WRAP -> Rig.wrapped(createDefaultInterceptors());
            case INTERCEPT -> Rig.intercepted(createDefaultInterceptors());
            case WRAP_WITHOUT_VALIDATION -> Rig.wrapped(createDefaultInterceptors(o -> o.validation(false)));
        };
    }

    @Benchmark
    public Ruled firstCall() {
        return rig.stub().register(EchoService.VALID);
    }

    @Benchmark
    public Ruled startAndFirstCall() {
        start();
        return rig.stub().register(EchoService.VALID);
    }

    /** The check comes last here, since it would warm the JVM. */
    @TearDown
    public void tearDown() {
        (variant == Variant.WRAP || variant == Variant.INTERCEPT ? Proof.VALIDATES : Proof.ECHOES).require(rig);
        rig.close();
    }
}
