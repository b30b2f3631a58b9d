package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Permit;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.RootCall;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import java.util.concurrent.Executor;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** Runs a call under a permit: now, after a wait in the queue, or not at all. */
final class BulkheadStage implements Stage, Permit {
    private final PermitQueue permits;
    private final Outcome refusal;
    private final Executor executor;
    private final MethodInfo method;
    private final Environment time;
    private final Telemetry telemetry;
    private final Runnable refusals;
    private final LongConsumer waits;

    BulkheadStage(Plan plan, PermitQueue permits, Outcome refusal, Executor executor, Telemetry telemetry) {
        this.permits = permits;
        this.refusal = refusal;
        this.executor = executor;
        this.method = plan.method();
        this.time = plan.environment();
        this.telemetry = telemetry;
        this.refusals = telemetry.counter("ballast.bulkhead.refusals");
        this.waits = telemetry.timer("ballast.bulkhead.wait");
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        if (permits.tryAcquire()) {
            admit(call, next, reply);
        } else if (permits.isFull()) {
            refuse(reply);
        } else {
            new Queued(call, next, reply).join();
        }
    }

    private void admit(Call call, Downstream next, Reply reply) {
        RootCall root = call.root();
        Permit outer = root.permit();
        root.permit(outer == null ? this : () -> tryExtendWith(outer));
        next.run(call, new Held(permits, root, reply));
    }

    @Override
    public @Nullable Runnable tryExtend() {
        return permits.tryAcquire() ? permits::release : null;
    }

    private @Nullable Runnable tryExtendWith(Permit outer) {
        if (!permits.tryAcquire()) {
            return null;
        }
        Runnable releaseOuter = outer.tryExtend();
        if (releaseOuter == null) {
            permits.release();
            return null;
        }
        return () -> {
            permits.release();
            releaseOuter.run();
        };
    }

    private void refuse(Reply reply) {
        refusals.run();
        telemetry.emit(() -> new ChainEvent.Refusal(method.side(), method.name(), "bulkhead", refusal.status()));
        reply.accept(refusal);
    }

    /** A call's permit, which returns when the call has ended and its handlers have returned. */
    private record Held(PermitQueue permits, RootCall root, Reply reply) implements Reply, Runnable {
        @Override
        public void accept(Outcome outcome) {
            root.permit(null);
            root.whenIdle(this);
            reply.accept(outcome);
        }

        @Override
        public void run() {
            permits.release();
        }
    }

    private final class Queued extends PermitQueue.Entry implements Waiter {
        private final Call call;
        private final Downstream next;
        private final Reply reply;
        private final long since = time.now();

        Queued(Call call, Downstream next, Reply reply) {
            this.call = call;
            this.next = next;
            this.reply = reply;
        }

        void join() {
            if (!call.await(this)) {
                return;
            }
            PermitQueue.Admission admission = permits.acquire(this);
            if (admission == PermitQueue.Admission.GRANTED && call.resume(this)) {
                admit(call, next, reply);
            } else if (admission == PermitQueue.Admission.REFUSED && call.resume(this)) {
                refuse(reply);
            }
        }

        @Override
        void granted() {
            if (call.deadline() <= time.now()) {
                // A burst times out together, and a permit can run down the queue faster than the timers do.
                call.ambient().run(call::expire);
                return;
            }
            call.resumeOn(executor, this, () -> {
                waits.accept(time.now() - since);
                admit(call, next, reply);
            });
        }

        @Override
        public void cancelled(Outcome outcome) {
            permits.abandon(this);
            waits.accept(time.now() - since);
            // Time that ran out in the queue says nothing of the backend, so it must not trip an outer breaker.
            boolean timedOut =
                    outcome.origin() == Outcome.Origin.TIMEOUT || outcome.origin() == Outcome.Origin.ATTEMPT_TIMEOUT;
            reply.accept(timedOut ? outcome.withOrigin(Outcome.Origin.REFUSAL) : outcome);
        }
    }
}
