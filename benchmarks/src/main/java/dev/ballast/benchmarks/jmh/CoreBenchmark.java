package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;

import dev.ballast.benchmarks.peers.FailsafePeer;
import dev.ballast.benchmarks.peers.Resilience4jPeer;
import dev.ballast.benchmarks.pipeline.CorePolicies;
import dev.ballast.benchmarks.pipeline.DirectCall;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pipeline;
import dev.failsafe.FailsafeExecutor;
import dev.failsafe.function.CheckedSupplier;
import io.grpc.Status;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.Threads;

/** Timeout, bulkhead, breaker and retry around work that succeeds at once, without gRPC. */
@SuppressWarnings("NullAway.Init")
public class CoreBenchmark extends Timed {
    public enum Variant {
        BALLAST,
        RESILIENCE4J,
        FAILSAFE
    }

    private static final Outcome UNAVAILABLE = Outcome.of(Status.UNAVAILABLE, Outcome.Origin.ANSWER);
    private static final CompletionStage<Object> DONE = CompletableFuture.completedFuture(DirectCall.SUCCESS);

    @Param
    public Variant variant;

    private Supplier<Object> guarded;

    @Setup
    public void setUp() {
        AtomicInteger attempts = new AtomicInteger();
        Object retried = switch (variant) {
            case BALLAST -> {
                Pipeline pipeline = CorePolicies.allFour();
                guarded = () -> DirectCall.run(pipeline, DirectCall::succeed);
                yield DirectCall.start(
                                pipeline,
                                (call, reply) -> reply.accept(
                                        attempts.incrementAndGet() == 1 ? UNAVAILABLE : DirectCall.SUCCESS))
                        .join();
            }
            case RESILIENCE4J -> {
                guarded = resilience4j(() -> DONE);
                yield resilience4j(() -> CompletableFuture.supplyAsync(() -> failOnce(attempts), Runnable::run))
                        .get();
            }
            case FAILSAFE -> {
                FailsafeExecutor<Object> executor = FailsafePeer.executor();
                CheckedSupplier<Object> work = () -> DirectCall.SUCCESS;
                guarded = () -> executor.get(work);
                yield executor.get(() -> failOnce(attempts));
            }
        };
        checkState(retried.equals(DirectCall.SUCCESS) && attempts.get() == 2, "%s does not retry", variant);
        checkState(guarded.get().equals(DirectCall.SUCCESS), "%s does not succeed", variant);
    }

    private static Supplier<Object> resilience4j(Supplier<CompletionStage<Object>> work) {
        Supplier<CompletionStage<Object>> decorated = Resilience4jPeer.decorate(work, Resilience4jPeer.breaker());
        return () -> decorated.get().toCompletableFuture().join();
    }

    private static Object failOnce(AtomicInteger attempts) {
        checkState(attempts.incrementAndGet() > 1, "the first attempt fails");
        return DirectCall.SUCCESS;
    }

    @Benchmark
    public Object oneThread() {
        return guarded.get();
    }

    @Benchmark
    @Threads(2)
    @BenchmarkMode(Mode.Throughput)
    @OutputTimeUnit(TimeUnit.MILLISECONDS)
    public Object twoThreads() {
        return guarded.get();
    }
}
