package dev.ballast.benchmarks.pipeline;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.Side;
import dev.ballast.core.TimeoutOptions;
import dev.ballast.core.internal.pipeline.Pipeline;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.breaker.CircuitBreakerPolicy;
import dev.ballast.core.internal.stage.bulkhead.BulkheadPolicy;
import dev.ballast.core.internal.stage.retry.RetryPolicy;
import dev.ballast.core.internal.stage.timeout.TimeoutPolicy;
import dev.ballast.core.internal.time.Environment;
import java.time.Duration;
import java.util.List;

/** The four resilience policies of core, as server pipelines in real time. */
public final class CorePolicies {
    /** Longer than any run, so that held calls stay held and an open breaker stays open. */
    public static final Duration LONG = Duration.ofHours(1);

    private CorePolicies() {}

    public static Pipeline allFour() {
        return pipeline(timeout(), bulkhead(), breaker(), retry());
    }

    public static Pipeline pipeline(Policy... policies) {
        return new UnaryMethod(Side.SERVER, "Echo").through(List.of(policies), Environment.current());
    }

    public static Policy timeout() {
        return new TimeoutPolicy(TimeoutOptions.builder().duration(LONG).build());
    }

    public static Policy bulkhead() {
        return new BulkheadPolicy(BulkheadOptions.builder().build(), "*");
    }

    public static Policy breaker() {
        return new CircuitBreakerPolicy(
                CircuitBreakerOptions.builder().halfOpenAfter(LONG).build());
    }

    public static Policy retry() {
        return new RetryPolicy(RetryOptions.builder().build());
    }
}
