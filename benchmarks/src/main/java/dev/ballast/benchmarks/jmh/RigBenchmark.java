package dev.ballast.benchmarks.jmh;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.rpc.Rig;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** A benchmark of calls to a server. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init")
public abstract class RigBenchmark extends Timed {
    Rig rig;
    EchoServiceGrpc.EchoServiceBlockingStub stub;

    /** Starts the variant, and throws unless it does its work. */
    abstract Rig start();

    @Setup
    public void setUp() {
        rig = start();
        stub = rig.stub();
    }

    @TearDown
    public void tearDown() {
        rig.close();
    }
}
