package dev.ballast.grpc.internal.adapter.server;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.internal.adapter.exchange.Deadlines;
import dev.ballast.grpc.internal.chain.PipelineInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.Deadline;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** Notes the age of each call as the stages see it. */
final class AgeProbe extends PipelineInterceptor implements RpcInterceptor {
    final BlockingQueue<Long> ages;

    AgeProbe() {
        this(new LinkedBlockingQueue<>());
    }

    private AgeProbe(BlockingQueue<Long> ages) {
        super(
                List.of(new Policy() {
                    @Override
                    public void install(Plan plan) {
                        plan.set(AttemptOption.MEASURE_EXECUTOR_WAIT, true);
                        plan.addAfterRequest((call, next, reply) -> {
                            ages.add(call.root().executorWaitNanos());
                            next.run(call, reply);
                        });
                    }

                    @Override
                    public List<String> stages(String fullMethodName) {
                        return List.of();
                    }
                }),
                Environment.current());
        this.ages = ages;
    }

    /** Holds each call for 20 ms, wraps it, and gives it a deadline of its own. */
    static ServerInterceptor obstacle() {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                Deadline passed = Deadline.after(20, TimeUnit.MILLISECONDS);
                Eventually.until("20 ms have passed", passed::isExpired);
                Context shorter = Context.current().fork().withDeadlineAfter(1, TimeUnit.MINUTES, Deadlines.NO_TIMER);
                return Contexts.interceptCall(shorter, new SimpleForwardingServerCall<>(call) {}, headers, next);
            }
        };
    }

    /** Asserts that a call is seen with the obstacle's wait, and as no older than it is. */
    void assertMeasures(Caller caller) {
        long start = System.nanoTime();
        caller.call().expectOk("hi");
        assertThat(ages.remove()).isBetween(TimeUnit.MILLISECONDS.toNanos(20), System.nanoTime() - start);
    }
}
