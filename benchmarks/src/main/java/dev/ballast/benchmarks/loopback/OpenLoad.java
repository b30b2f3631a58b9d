package dev.ballast.benchmarks.loopback;

import static com.google.common.base.Preconditions.checkState;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.report.Latencies;
import dev.ballast.benchmarks.rpc.EchoService;
import io.grpc.Channel;
import io.grpc.stub.StreamObserver;
import java.util.SplittableRandom;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** Starts calls at random times, whether or not earlier ones were answered, and notes those of the second half. */
final class OpenLoad {
    private static final int DEADLINE_SECONDS = 2;

    /** The outage ends this long before the second half begins. */
    private static final int RECOVERY_SECONDS = 2;

    private static final int OUTAGE_SECONDS = 4;

    final Latencies successes = new Latencies();
    private final Situation situation;
    private final int seconds;
    private int offered;

    OpenLoad(Situation situation, int seconds) {
        this.situation = situation;
        this.seconds = seconds;
    }

    double failedShare() {
        return 1 - (double) successes.count() / offered;
    }

    /** Successes, over the calls that could have succeeded. */
    double goodput() {
        return (1 - failedShare()) * situation.rate() / situation.attainable();
    }

    void run(Channel channel, SlowService service) throws InterruptedException {
        EchoServiceGrpc.EchoServiceStub stub = EchoServiceGrpc.newStub(channel);
        SplittableRandom random = new SplittableRandom(1);
        Semaphore ended = new Semaphore(0);
        Latencies settling = new Latencies();
        int started = 0;
        long begin = System.nanoTime();
        for (double at = 0; at < 2 * seconds; at += random.nextExponential() / situation.rate()) {
            // Latency counts from when a call was due, so a sender that falls behind hides nothing.
            long due = begin + (long) (at * 1e9);
            while (System.nanoTime() < due) {
                LockSupport.parkNanos(due - System.nanoTime());
            }
            double untilBack = seconds - RECOVERY_SECONDS - at;
            service.setDown(situation.outage() && untilBack > 0 && untilBack < OUTAGE_SECONDS);
            Answer answer = new Answer(due, at < seconds ? settling : successes, ended);
            EchoServiceGrpc.EchoServiceStub limited = stub.withDeadlineAfter(DEADLINE_SECONDS, TimeUnit.SECONDS);
            if (random.nextDouble() < situation.slowShare()) {
                limited.lookup(EchoService.PLAIN, answer);
            } else {
                limited.echo(EchoService.PLAIN, answer);
            }
            started++;
            offered += at < seconds ? 0 : 1;
        }
        checkState(ended.tryAcquire(started, 1, TimeUnit.MINUTES), "Some calls never ended");
    }

    private record Answer(long due, Latencies successes, Semaphore ended) implements StreamObserver<Plain> {
        @Override
        public void onNext(Plain response) {}

        @Override
        public void onError(Throwable refusedOrLate) {
            ended.release();
        }

        @Override
        public void onCompleted() {
            successes.add(System.nanoTime() - due);
            ended.release();
        }
    }
}
