package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CallInfo;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.RootCall;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.ThreadContext;
import dev.ballast.core.internal.stage.UnaryMethod;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.VirtualTime;
import io.grpc.Metadata;
import io.grpc.Status;
import java.time.Duration;
import java.util.function.UnaryOperator;

/** One server method behind an adaptive bulkhead, in virtual time, with the state that no caller can see. */
final class AdaptivePool {
    static final long MS = 1_000_000;

    final VirtualTime time = new VirtualTime(1);
    final PermitPool permitPool;
    final AdaptiveLimit limit;
    final MethodState method;

    /** How long a handler takes. At zero, it runs until the test ends it. */
    long workMillis;

    private final Stage stage;

    AdaptivePool(UnaryOperator<BulkheadOptions.Builder> more) {
        // A clock at zero would hide an instant that is taken for a duration.
        advance(60_000);
        BulkheadOptions options =
                more.apply(BulkheadOptions.builder().adaptive(true)).build();
        Plan plan = new Plan(new UnaryMethod(Side.SERVER), time);
        Telemetry telemetry = new Telemetry(plan, options);
        permitPool = new PermitPool("*", plan, options);
        limit = permitPool.adaptive();
        method = limit.register("Shop/Get", telemetry);
        Ranker ranker = new Ranker(options, Side.SERVER, permitPool.usage);
        Refusals refusals = new Refusals(plan, options, limit, telemetry);
        var adaptive = new BulkheadStage.AdaptiveMethod(limit, method);
        var bulkhead =
                new BulkheadStage(plan, options, permitPool.permits, adaptive, ranker, refusals, new RemovalListener());
        stage = new ArrivalStage(adaptive, bulkhead, ranker, refusals, time);
    }

    /** Starts a call that has ten seconds left. */
    PoolCall call() {
        return call(0, 10_000);
    }

    PoolCall call(long millisInExecutor, long millisLeft) {
        PoolCall call = new PoolCall(millisInExecutor * MS, time.now() + millisLeft * MS);
        Downstream handler = (same, reply) -> {
            call.attempt(call, reply);
            if (workMillis > 0) {
                time.schedule(workMillis * MS, call::succeed);
            }
        };
        stage.run(call, handler, outcome -> call.outcome = outcome);
        return call;
    }

    void advance(long millis) {
        time.advance(Duration.ofMillis(millis));
    }

    /** Makes it known that a healthy call takes 100 ms. */
    void learnBaseline() {
        method.stats = new MethodStats(100 * MS, 100 * MS, 0, 0, 0, 0, 0, 100 * MS);
    }

    CallCounts counts() {
        return method.counters.total(CallCounts.ZERO);
    }

    /** True if the calls' caller has any usage, so that a new caller's first call is not all of it. */
    boolean isCallerCharged() {
        CallerUsage.Charge first = permitPool.usage.charge("a new caller");
        first.refund();
        return first.share < 0.999;
    }

    static final class PoolCall extends RootCall {
        Outcome outcome;

        private Reply handler;
        private final long executorWait;
        private final long deadline;

        private PoolCall(long executorWait, long deadline) {
            this.executorWait = executorWait;
            this.deadline = deadline;
        }

        boolean hasStarted() {
            return handler != null;
        }

        void succeed() {
            handler.accept(Outcome.success("done"));
        }

        void fail() {
            handler.accept(Outcome.of(Status.INVALID_ARGUMENT, Outcome.Origin.ANSWER));
        }

        void timeOut() {
            handler.accept(Outcome.of(Status.DEADLINE_EXCEEDED, Outcome.Origin.TIMEOUT));
        }

        void cancel() {
            cancel(Outcome.of(Status.CANCELLED, Outcome.Origin.CALLER));
        }

        @Override
        public void expire() {
            cancel(Outcome.of(Status.DEADLINE_EXCEEDED, Outcome.Origin.TIMEOUT));
        }

        @Override
        public void attempt(Call call, Reply reply) {
            handler = reply;
        }

        @Override
        public long deadline() {
            return deadline;
        }

        @Override
        public long executorWaitNanos() {
            return executorWait;
        }

        @Override
        public long ageNanos() {
            return executorWait;
        }

        @Override
        public ThreadContext threadContext() {
            return Runnable::run;
        }

        @Override
        public void whenRequestArrives(Runnable task) {
            task.run();
        }

        @Override
        public boolean committed() {
            return false;
        }

        @Override
        public CallInfo view(Call call) {
            throw new UnsupportedOperationException();
        }

        @Override
        public Metadata headers() {
            return new Metadata();
        }

        @Override
        public Object request() {
            return "request";
        }
    }
}
