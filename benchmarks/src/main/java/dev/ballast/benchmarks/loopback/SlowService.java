package dev.ballast.benchmarks.loopback;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.infra.Blackhole;

/** A {@link Situation}'s service in real time. Its work does not notice that a caller has left. */
final class SlowService extends EchoServiceGrpc.EchoServiceImplBase implements AutoCloseable {
    private final Situation situation;
    private final ExecutorService workers;
    private volatile boolean down;

    SlowService(Situation situation) {
        this.situation = situation;
        workers = situation.handler() == Situation.Handler.CPU
                ? Executors.newCachedThreadPool()
                : Executors.newFixedThreadPool(situation.workers());
    }

    /** The server's executor; null for grpc-java's own. */
    @Nullable
    Executor executor() {
        return situation.handler() == Situation.Handler.POOL ? null : workers;
    }

    void setDown(boolean down) {
        this.down = down;
    }

    @Override
    public void echo(Plain request, StreamObserver<Plain> responses) {
        serve(situation.millis(), request, responses);
    }

    @Override
    public void lookup(Plain request, StreamObserver<Plain> responses) {
        serve(situation.millis() * Situation.SLOWER, request, responses);
    }

    private void serve(int millis, Plain request, StreamObserver<Plain> responses) {
        if (down) {
            responses.onError(Status.UNAVAILABLE.asException());
        } else if (situation.handler() == Situation.Handler.POOL) {
            workers.execute(() -> work(millis, request, responses));
        } else {
            work(millis, request, responses);
        }
    }

    private void work(int millis, Plain request, StreamObserver<Plain> responses) {
        try {
            if (situation.handler() == Situation.Handler.CPU) {
                compute(millis);
            } else {
                Thread.sleep(millis);
            }
            responses.onNext(request);
            responses.onCompleted();
        } catch (InterruptedException stopped) {
            Thread.currentThread().interrupt();
        }
    }

    private void compute(int millis) {
        ThreadMXBean threads = ManagementFactory.getThreadMXBean();
        long done = threads.getCurrentThreadCpuTime() + TimeUnit.MILLISECONDS.toNanos(millis);
        while (threads.getCurrentThreadCpuTime() < done && !workers.isShutdown()) {
            Blackhole.consumeCPU(10_000);
        }
    }

    @Override
    public void close() {
        // The server's last callbacks may still come.
        ((ThreadPoolExecutor) workers).setRejectedExecutionHandler(new ThreadPoolExecutor.DiscardPolicy());
        workers.shutdownNow();
    }
}
