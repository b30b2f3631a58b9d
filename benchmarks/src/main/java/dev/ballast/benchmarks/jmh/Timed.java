package dev.ballast.benchmarks.jmh;

import dev.ballast.benchmarks.peers.Timers;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/** What most benchmarks share: all threads use one instance, and the figure is nanoseconds for an operation. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.NANOSECONDS)
public abstract class Timed {
    static {
        Timers.keepBallastsBusy();
    }
}
