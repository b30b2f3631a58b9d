package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.benchmarks.proto.Ball;
import dev.ballast.benchmarks.proto.PingServiceGrpc;
import dev.ballast.benchmarks.rpc.Rig;
import io.grpc.Context;
import io.grpc.ServerServiceDefinition;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.slf4j.LoggerFactory;

/** From nothing to the first reply of a service with no rules, in a fresh JVM whose logging has started. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.SingleShotTime)
@OutputTimeUnit(TimeUnit.MILLISECONDS)
@SuppressWarnings("NullAway.Init")
public class StartBenchmark {
    public enum Variant {
        BARE,
        BALLAST
    }

    @Param
    public Variant variant;

    private Rig rig;

    /** An application logs with or without Ballast, so that is no cost of the chain. */
    @Setup
    public void startLogging() {
        LoggerFactory.getLogger(StartBenchmark.class).debug("Starting");
    }

    @Benchmark
    public Ball firstReply() {
        ServerServiceDefinition service = PingServiceGrpc.bindService(new PingServiceGrpc.AsyncService() {
            @Override
            public void send(Ball ball, StreamObserver<Ball> responses) {
                responses.onNext(ball.toBuilder()
                        .setText(Context.current().getDeadline() == null ? "BARE" : "BALLAST")
                        .build());
                responses.onCompleted();
            }
        });
        rig = Rig.inProcess(
                variant == Variant.BARE ? service : createDefaultInterceptors().wrap(service));
        Ball reply = PingServiceGrpc.newBlockingStub(rig.channel()).send(Ball.getDefaultInstance());
        checkState(reply.getText().equals(variant.name()), "The variant does not do its work");
        return reply;
    }

    @TearDown
    public void tearDown() {
        rig.close();
    }
}
