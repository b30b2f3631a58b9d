package dev.ballast.benchmarks.loopback;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** The simulation's backend in real time: a fixed pool of workers behind an unbounded queue. */
final class SlowService extends EchoServiceGrpc.EchoServiceImplBase implements AutoCloseable {
    private static final int WORKERS = 10;
    private static final int SERVICE_MILLIS = 50;

    /** Calls in a second. */
    static final int CAPACITY = WORKERS * 1000 / SERVICE_MILLIS;

    private final ExecutorService workers = Executors.newFixedThreadPool(WORKERS);

    @Override
    public void echo(Plain request, StreamObserver<Plain> responses) {
        workers.execute(() -> {
            try {
                Thread.sleep(SERVICE_MILLIS);
                responses.onNext(request);
                responses.onCompleted();
            } catch (InterruptedException stopped) {
                Thread.currentThread().interrupt();
            }
        });
    }

    @Override
    public void close() {
        workers.shutdownNow();
    }
}
