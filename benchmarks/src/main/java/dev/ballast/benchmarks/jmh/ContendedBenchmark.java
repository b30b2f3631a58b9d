package dev.ballast.benchmarks.jmh;

import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.rpc.EchoService;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Threads;

/** A unary call with a message that has no rules: its time on one thread, and the throughput of two. */
public abstract class ContendedBenchmark extends RigBenchmark {
    Plain call() {
        return stub.echo(EchoService.PLAIN);
    }

    @Benchmark
    public Plain oneThread() {
        return call();
    }

    @Benchmark
    @Threads(2)
    @BenchmarkMode(Mode.Throughput)
    @OutputTimeUnit(TimeUnit.MILLISECONDS)
    public Plain twoThreads() {
        return call();
    }
}
