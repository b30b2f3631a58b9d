package dev.ballast.benchmarks.tail;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.core.internal.time.Environment;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicInteger;

/** Echoes after a log-normal time, but takes 50 times as long for one attempt in a hundred. It has no limit. */
final class Replicas extends EchoServiceGrpc.EchoServiceImplBase {
    private static final double MEDIAN_MILLIS = 10;
    private static final double SPREAD = 0.25;

    /** The 95th percentile of all attempts is nearly the 96th of the usual ones, which lies 1.75 deviations out. */
    static final double P95_MILLIS = MEDIAN_MILLIS * Math.exp(1.75 * SPREAD);

    final AtomicInteger attempts = new AtomicInteger();
    volatile int slowdown = 1;

    private final SplittableRandom random = new SplittableRandom(1);
    private final Environment time;

    Replicas(Environment time) {
        this.time = time;
    }

    @Override
    public void echo(Plain request, StreamObserver<Plain> responses) {
        attempts.incrementAndGet();
        Environment.Scheduled answer = time.schedule(nanos(), () -> {
            responses.onNext(request);
            responses.onCompleted();
        });
        ((ServerCallStreamObserver<Plain>) responses).setOnCancelHandler(answer::cancel);
    }

    private synchronized long nanos() {
        return (long) (1e6
                * MEDIAN_MILLIS
                * slowdown
                * Math.exp(SPREAD * random.nextGaussian())
                * (random.nextDouble() < 0.01 ? 50 : 1));
    }
}
