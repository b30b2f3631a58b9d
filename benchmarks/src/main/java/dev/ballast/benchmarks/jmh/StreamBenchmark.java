package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.benchmarks.pipeline.CorePolicies;
import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Rig;
import io.grpc.stub.StreamObserver;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;

/** One message there and back on an open bidirectional stream, in-process. */
@SuppressWarnings("NullAway.Init")
public class StreamBenchmark extends RigBenchmark {
    public enum Variant {
        BARE,
        BALLAST,
        BALLAST_GUARDING_STREAMS
    }

    @Param
    public Variant variant;

    private StreamObserver<Plain> requests;
    private long sent;
    private long received;

    @Override
    Rig start() {
        Rig started = switch (variant) {
            case BARE -> Rig.bare();
            case BALLAST -> Rig.wrapped(createDefaultInterceptors());
            case BALLAST_GUARDING_STREAMS ->
                Rig.wrapped(createDefaultInterceptors(
                        o -> o.timeout(t -> t.skipStreaming(false).duration(CorePolicies.LONG))
                                .bulkhead(b -> b.skipStreaming(false))
                                .circuitBreaker(b -> b.skipStreaming(false))));
        };
        requests = EchoServiceGrpc.newStub(started.channel()).chat(new StreamObserver<>() {
            @Override
            public void onNext(Plain echo) {
                received++;
            }

            @Override
            public void onError(Throwable noticedByTheNextMessage) {}

            @Override
            public void onCompleted() {}
        });
        return started;
    }

    @Benchmark
    public void oneThread() {
        requests.onNext(EchoService.PLAIN);
        checkState(received == ++sent, "A message was not echoed");
    }
}
