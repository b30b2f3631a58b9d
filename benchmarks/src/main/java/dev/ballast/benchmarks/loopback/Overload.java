package dev.ballast.benchmarks.loopback;

import static com.google.common.base.Preconditions.checkArgument;
import static com.google.common.base.Preconditions.checkState;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.report.Latencies;
import dev.ballast.benchmarks.report.Machine;
import dev.ballast.benchmarks.report.Section;
import dev.ballast.benchmarks.report.Table;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Rig;
import io.grpc.Channel;
import io.grpc.stub.StreamObserver;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/** Offers a Netty server on loopback ten times its capacity, at an even pace, for a fixed time. */
public final class Overload {
    private static final int RATE = 10 * SlowService.CAPACITY;
    private static final int CLIENTS = 100;
    private static final int DEADLINE_SECONDS = 2;

    private enum Chains {
        NONE("no protection"),
        SERVER("Ballast on the server"),
        BOTH("Ballast on the server and on each client");

        private final String label;

        Chains(String label) {
            this.label = label;
        }
    }

    private final int seconds;

    /** Each variant settles for so many seconds, and is then measured for as many. */
    public Overload(int seconds) {
        checkArgument(seconds >= 1 && seconds <= 60, "seconds must be from 1 to 60, but is %s", seconds);
        this.seconds = seconds;
    }

    public Section run() throws InterruptedException {
        Table table = new Table(
                "Protection", "Offered, calls/s", "Goodput, calls/s", "% of capacity", "Latency p50 / p99, ms");
        for (Chains chains : Chains.values()) {
            try (SlowService service = new SlowService();
                    Rig rig = Rig.netty(
                            chains == Chains.NONE
                                    ? service.bindService()
                                    : createDefaultInterceptors().wrap(service))) {
                Latencies successes = new Latencies();
                double offered = offer(clients(chains, rig.channel()), successes);
                double goodput = successes.count() * offered / (RATE * seconds);
                table.row(
                        chains.label,
                        Table.number(offered, 0),
                        Table.number(goodput, 0),
                        Table.number(100 * goodput / SlowService.CAPACITY, 1),
                        successes.summary());
            }
        }
        return new Section(
                "loopback",
                "Ten times the capacity on loopback",
                table + "\n\nMeasured for " + seconds + " s; " + Machine.describe() + ".",
                null);
    }

    private static List<EchoServiceGrpc.EchoServiceStub> clients(Chains chains, Channel channel) {
        return Stream.generate(() ->
                        chains == Chains.BOTH ? createDefaultInterceptors().wrap(channel) : channel)
                .limit(CLIENTS)
                .map(EchoServiceGrpc::newStub)
                .toList();
    }

    /** Gives the rate that was really offered in the second half, whose successes it records. */
    private double offer(List<EchoServiceGrpc.EchoServiceStub> clients, Latencies successes)
            throws InterruptedException {
        int half = RATE * seconds;
        CountDownLatch ended = new CountDownLatch(2 * half);
        Latencies settling = new Latencies();
        // A client in strict turn would always meet the server in the same state.
        SplittableRandom turns = new SplittableRandom(1);
        long begin = System.nanoTime();
        long measuredFrom = begin;
        for (int call = 0; call < 2 * half; call++) {
            // Latency counts from when a call was due, so a sender that falls behind hides nothing.
            long due = begin + TimeUnit.SECONDS.toNanos(call) / RATE;
            while (System.nanoTime() < due) {
                LockSupport.parkNanos(due - System.nanoTime());
            }
            if (call == half) {
                measuredFrom = System.nanoTime();
            }
            clients.get(turns.nextInt(CLIENTS))
                    .withDeadlineAfter(DEADLINE_SECONDS, TimeUnit.SECONDS)
                    .echo(EchoService.PLAIN, new Answer(due, call < half ? settling : successes, ended));
        }
        double offered = half * 1e9 / (System.nanoTime() - measuredFrom);
        checkState(ended.await(1, TimeUnit.MINUTES), "Some calls never ended");
        return offered;
    }

    private record Answer(long due, Latencies successes, CountDownLatch ended) implements StreamObserver<Plain> {
        @Override
        public void onNext(Plain response) {}

        @Override
        public void onError(Throwable refusedOrLate) {
            ended.countDown();
        }

        @Override
        public void onCompleted() {
            successes.add(System.nanoTime() - due);
            ended.countDown();
        }
    }
}
