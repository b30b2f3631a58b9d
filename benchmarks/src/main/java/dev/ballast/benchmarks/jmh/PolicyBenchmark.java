package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;

import dev.ballast.benchmarks.pipeline.CorePolicies;
import dev.ballast.benchmarks.pipeline.DirectCall;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pipeline;
import io.grpc.Status;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Setup;

/** Each policy of core alone, and the refusals of all four together, without gRPC. */
@SuppressWarnings("NullAway.Init")
public class PolicyBenchmark extends Timed {
    public enum Variant {
        NONE,
        TIMEOUT,
        BULKHEAD,
        BREAKER,
        RETRY,
        ALL_FOUR,
        ALL_FOUR_BREAKER_OPEN,
        ALL_FOUR_BULKHEAD_FULL
    }

    @Param
    public Variant variant;

    private Pipeline pipeline;

    @Setup
    public void setUp() {
        pipeline = switch (variant) {
            case NONE -> CorePolicies.pipeline();
            case TIMEOUT -> CorePolicies.pipeline(CorePolicies.timeout());
            case BULKHEAD -> CorePolicies.pipeline(CorePolicies.bulkhead());
            case BREAKER -> CorePolicies.pipeline(CorePolicies.breaker());
            case RETRY -> CorePolicies.pipeline(CorePolicies.retry());
            case ALL_FOUR, ALL_FOUR_BREAKER_OPEN, ALL_FOUR_BULKHEAD_FULL -> CorePolicies.allFour();
        };
        checkState(pipeline.empty() == (variant == Variant.NONE), "%s has the wrong stages", variant);
        Status.Code expected = Status.Code.OK;
        if (variant == Variant.ALL_FOUR_BREAKER_OPEN) {
            saturate((call, reply) -> reply.accept(Outcome.of(Status.INTERNAL, Outcome.Origin.ANSWER)));
            expected = Status.Code.UNAVAILABLE;
        } else if (variant == Variant.ALL_FOUR_BULKHEAD_FULL) {
            saturate((call, reply) -> {});
            expected = Status.Code.RESOURCE_EXHAUSTED;
        }
        checkState(oneThread().code() == expected, "%s does not answer %s", variant, expected);
    }

    private void saturate(Downstream work) {
        for (int i = 0; i < 20; i++) {
            pipeline.entry().run(new DirectCall(work), outcome -> {});
        }
    }

    @Benchmark
    public Outcome oneThread() {
        return DirectCall.run(pipeline, DirectCall::succeed);
    }
}
