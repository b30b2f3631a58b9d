package dev.ballast.examples.demo;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;

import com.google.common.util.concurrent.FutureCallback;
import com.google.common.util.concurrent.Futures;
import com.google.common.util.concurrent.ListenableFuture;
import com.google.common.util.concurrent.MoreExecutors;
import dev.ballast.examples.demo.v1.Answer;
import dev.ballast.examples.demo.v1.Item;
import dev.ballast.examples.demo.v1.ShopServiceGrpc;
import io.grpc.Channel;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.StreamObserver;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Locale;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** A second server, behind the adaptive chain, whose backend slows down and recovers under a steady load. */
final class Tide implements ShopServiceGrpc.AsyncService {
    private static final int WORKERS = 20;
    private static final int WORKERS_LEFT = 2;
    private static final int WORK_MILLIS = 40;
    private static final int CALLS_A_SECOND = 250;
    private static final int LINES_A_SECOND = 2;
    private static final int MOST_LINES = 60;

    /** What the gauge shows while no method is limited. */
    private static final int NO_LIMIT = 1_000_000_000;

    private final ThreadPoolExecutor workers =
            new ThreadPoolExecutor(WORKERS, WORKERS, 0, TimeUnit.SECONDS, new LinkedBlockingQueue<>());
    private final MeterRegistry meters = new SimpleMeterRegistry();
    private final AtomicInteger served = new AtomicInteger();
    private final AtomicInteger failed = new AtomicInteger();
    private final Transcript transcript;

    private Tide(Transcript transcript) {
        this.transcript = transcript;
    }

    static void run(Transcript transcript) throws IOException, InterruptedException {
        new Tide(transcript).run();
    }

    private void run() throws IOException, InterruptedException {
        Server server = createAdaptiveInterceptors(o -> o.metrics(meters))
                .applyTo(NettyServerBuilder.forAddress(new InetSocketAddress(DemoServer.LOOPBACK, 0)))
                .addService(ShopServiceGrpc.bindService(this))
                .build()
                .start();
        ManagedChannel channel = NettyChannelBuilder.forAddress(
                        server.getListenSockets().get(0))
                .usePlaintext()
                .build();
        try {
            // The first call is slow for reasons of its own.
            ShopServiceGrpc.newBlockingStub(channel).checkStock(Item.getDefaultInstance());
            transcript.heading("The adaptive chain, with no option set: " + CALLS_A_SECOND + " calls a second, of "
                    + WORK_MILLIS + " ms each");
            offer(channel, "the backend has " + WORKERS + " workers", line -> line.served() > 0);
            workers.setCorePoolSize(WORKERS_LEFT);
            workers.setMaximumPoolSize(WORKERS_LEFT);
            offer(
                    channel,
                    "it slows down: only " + WORKERS_LEFT + " workers are left",
                    line -> line.limit() < 4 * WORKERS_LEFT && line.failed() > 0);
            workers.setMaximumPoolSize(WORKERS);
            workers.setCorePoolSize(WORKERS);
            offer(channel, "it recovers", line -> line.limit() > WORKERS / 2 && line.failed() == 0);
        } finally {
            channel.shutdownNow();
            server.shutdownNow();
            workers.shutdownNow();
        }
    }

    private record Line(int limit, int served, int failed) {}

    /** Keeps up the load, and prints a line each half second until one shows what there is to see. */
    private void offer(Channel channel, String phase, Predicate<Line> shown) throws InterruptedException {
        transcript.server(phase);
        for (int lines = 0; lines < MOST_LINES; lines++) {
            for (int call = 0; call < CALLS_A_SECOND / LINES_A_SECOND; call++) {
                call(channel);
                Thread.sleep(1000 / CALLS_A_SECOND);
            }
            Line line = new Line(
                    (int) meters.get("ballast.bulkhead.limit").gauge().value(),
                    served.getAndSet(0),
                    failed.getAndSet(0));
            transcript.line(String.format(
                    Locale.ROOT,
                    "        limit %4s, served %3d, failed %3d",
                    line.limit() == NO_LIMIT ? "none" : line.limit(),
                    line.served(),
                    line.failed()));
            if (shown.test(line)) {
                return;
            }
        }
        throw new IllegalStateException("The limit did not follow after this: " + phase);
    }

    private void call(Channel channel) {
        ListenableFuture<Answer> answer = ShopServiceGrpc.newFutureStub(channel)
                .withDeadlineAfter(2, TimeUnit.SECONDS)
                .checkStock(Item.getDefaultInstance());
        Futures.addCallback(
                answer,
                new FutureCallback<>() {
                    @Override
                    public void onSuccess(@Nullable Answer result) {
                        served.incrementAndGet();
                    }

                    @Override
                    public void onFailure(Throwable refusal) {
                        failed.incrementAndGet();
                    }
                },
                MoreExecutors.directExecutor());
    }

    @Override
    public void checkStock(Item item, StreamObserver<Answer> responses) {
        workers.execute(() -> {
            try {
                Thread.sleep(WORK_MILLIS);
                responses.onNext(Shop.answer("in stock"));
                responses.onCompleted();
            } catch (InterruptedException stopped) {
                Thread.currentThread().interrupt();
            }
        });
    }
}
