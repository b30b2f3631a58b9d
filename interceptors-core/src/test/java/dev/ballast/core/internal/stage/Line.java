package dev.ballast.core.internal.stage;

import static java.time.Duration.ofMillis;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.ResilienceOptions;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.Side;
import dev.ballast.core.TimeoutOptions;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.breaker.CircuitBreakerPolicy;
import dev.ballast.core.internal.stage.bulkhead.BulkheadPolicy;
import dev.ballast.core.internal.stage.fallback.FallbackStage;
import dev.ballast.core.internal.stage.retry.RetryPolicy;
import dev.ballast.core.internal.stage.timeout.TimeoutPolicy;
import dev.ballast.core.internal.time.VirtualTime;
import io.grpc.Status;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** Policies installed for one unary server method, in virtual time. */
final class Line {
    final VirtualTime time;
    final MeterRegistry meters = new SimpleMeterRegistry();

    private Downstream entry;

    Line() {
        this(Runnable::run);
    }

    Line(Executor executor) {
        time = new VirtualTime(1, executor);
    }

    /** A policy of one stage. */
    static Policy policy(Consumer<Plan> installer) {
        return new Policy() {
            @Override
            public void install(Plan plan) {
                installer.accept(plan);
            }

            @Override
            public List<String> stages(String fullMethodName) {
                return List.of();
            }
        };
    }

    static TimeoutPolicy timeout(long millis) {
        return new TimeoutPolicy(
                TimeoutOptions.builder().duration(ofMillis(millis)).build());
    }

    static Policy breaker(int threshold, long halfOpenAfterMillis) {
        return new CircuitBreakerPolicy(CircuitBreakerOptions.builder()
                .threshold(threshold)
                .halfOpenAfter(ofMillis(halfOpenAfterMillis))
                .build());
    }

    /** Waits 10 ms, then 20 ms, and gives up. */
    static Policy retry(UnaryOperator<RetryOptions.Builder> more) {
        return new RetryPolicy(more.apply(RetryOptions.builder()
                        .maxRetries(2)
                        .initialDelay(ofMillis(10))
                        .jitter(0))
                .build());
    }

    static Policy fallback(FallbackStage.Handler handler) {
        ResilienceOptions anyStageOptions = TimeoutOptions.builder().build();
        Set<Status.Code> codes =
                Set.of(Status.Code.UNAVAILABLE, Status.Code.DEADLINE_EXCEEDED, Status.Code.RESOURCE_EXHAUSTED);
        return policy(plan -> FallbackStage.install(plan, anyStageOptions, codes, handler));
    }

    Policy bulkhead(int capacity, int queueSize) {
        return new BulkheadPolicy(
                BulkheadOptions.builder()
                        .capacity(capacity)
                        .queueSize(queueSize)
                        .metrics(meters)
                        .build(),
                "*");
    }

    Line install(Policy... outermostFirst) {
        Plan plan = new Plan(new UnaryMethod(Side.SERVER), time);
        Stream.of(outermostFirst).forEach(policy -> policy.install(plan));
        entry = plan.build().entry();
        return this;
    }

    /** Starts a call whose request is still to come. */
    TestCall open(Consumer<Attempt> handler) {
        TestCall call = new TestCall(handler);
        entry.run(call, call.outcomes::add);
        return call;
    }

    TestCall call(Consumer<Attempt> handler) {
        return open(handler).send();
    }

    /** A call whose attempts wait for the test. */
    TestCall call() {
        return call(attempt -> {});
    }

    void advance(long millis) {
        time.advance(ofMillis(millis));
    }

    int permitsOut() {
        return gauge("ballast.bulkhead.active");
    }

    int waiters() {
        return gauge("ballast.bulkhead.queued");
    }

    private int gauge(String name) {
        return (int)
                meters.find(name).gauges().stream().mapToDouble(Gauge::value).sum();
    }
}
