package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Handoff;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Permit;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.RootCall;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.CancellableTimer;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** Runs a call once it has a permit. If none is free, the call is queued or refused. */
final class BulkheadStage implements Stage {
    record AdaptiveMethod(AdaptiveLimit limit, MethodState method) {}

    private final PermitQueue permits;
    private final @Nullable AdaptiveMethod adaptive;
    private final PermitQueue.@Nullable MethodPermits methodPermits;
    private final Ranker ranker;
    private final Refusals refusals;
    private final RemovalListener removal;
    private final @Nullable Duration maxWait;
    private final Handoff handoff;
    private final Environment time;
    private final LongConsumer waitTimer;

    BulkheadStage(
            Plan plan,
            BulkheadOptions options,
            PermitQueue permits,
            @Nullable AdaptiveMethod adaptive,
            Ranker ranker,
            Refusals refusals,
            RemovalListener removal) {
        this.permits = permits;
        this.adaptive = adaptive;
        this.methodPermits = adaptive == null ? null : adaptive.method().counters.permits;
        this.ranker = ranker;
        this.refusals = refusals;
        this.removal = removal;
        this.maxWait = options.maxWait();
        this.handoff = plan.handoff(options.executor());
        this.time = plan.environment();
        this.waitTimer = new Telemetry(plan, options).timer("ballast.bulkhead.wait");
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        run(call, 0, null, next, reply);
    }

    /** Runs a call. If it waited for the executor, it is already counted as delayed, and may have a ticket. */
    void run(Call call, long executorWait, Ranker.@Nullable Ticket ticket, Downstream next, Reply reply) {
        if (permits.tryAcquire(methodPermits) || tryProbe()) {
            Ranker.Ticket charged = ticket == null ? Ranker.Ticket.NONE : ticket;
            admit(call, next, reply, executorWait == 0 ? null : new Grant(time.now(), charged, executorWait));
        } else {
            queue(call, executorWait, ticket, grant -> admit(call, next, reply, grant), reply);
        }
    }

    private boolean tryProbe() {
        return adaptive != null
                && adaptive.method().needsProbe(time.now())
                && permits.tryAcquireBeyondLimit(methodPermits);
    }

    private void queue(
            Call call, long executorWait, Ranker.@Nullable Ticket ticket, Consumer<Grant> admitted, Reply reply) {
        if (adaptive == null && ranker.ranksAllEqually() && permits.isFull() && !removal.isRemoved()) {
            refusals.noRoom(call, 0, reply);
            return;
        }
        if (adaptive != null && executorWait == 0) {
            adaptive.method().counters.delayed(0);
        }
        boolean belowFairShare = adaptive != null && adaptive.method().belowFairShare;
        Ranker.Ticket ranked = ticket == null ? ranker.ticket(call, belowFairShare) : ticket;
        new QueuedCall(call, executorWait, ranked, admitted, reply).enqueue();
    }

    private void admit(Call call, Downstream next, Reply reply, @Nullable Grant grant) {
        HeldPermit held = new HeldPermit(
                call.root(), adaptive == null && grant == null ? reply : new MeasuredReply(call.root(), grant, reply));
        call.root().permit(held);
        if (adaptive != null && adaptive.limit().wantsCpuTime()) {
            long before = time.threadBusyNanos();
            next.run(call, held);
            long spent = Math.max(0, time.threadBusyNanos() - before);
            adaptive.method().counters.cpuNanos.add(spent);
            time.handlerBusyNanos().add(spent);
        } else {
            next.run(call, held);
        }
    }

    /** Describes a permit that was granted {@code at} that time, after a wait in the queue or the executor. */
    private record Grant(long at, Ranker.Ticket ticket, long executorWait) {}

    /** Measures a call from when it gets its permit until it has ended and its handlers have returned. */
    private final class MeasuredReply implements Reply {
        private final RootCall root;
        private final @Nullable Grant grant;
        private final Reply reply;
        private final long start;
        private final int inFlightAtStart;
        private final SamplingRound.@Nullable Sample sample;

        MeasuredReply(RootCall root, @Nullable Grant grant, Reply reply) {
            this.root = root;
            this.grant = grant;
            this.reply = reply;
            this.start = grant == null ? time.now() : grant.at();
            this.inFlightAtStart = methodPermits == null ? 0 : methodPermits.active();
            this.sample = adaptive == null ? null : adaptive.limit().sample(adaptive.method(), root.deadline(), start);
        }

        @Override
        public void accept(Outcome outcome) {
            if (sample != null && !MethodCounters.isAnswer(outcome)) {
                // The handler may never return, so end the sample now to let the round complete.
                sample.ended(time.now(), false);
            }
            root.whenHandlersReturn(() -> finish(outcome));
            reply.accept(outcome);
        }

        private void measure(MethodState method, Outcome outcome, long nanos) {
            double baseline = method.stats.baseline();
            if (MethodCounters.isTrivialFailure(outcome, nanos, baseline)) {
                method.counters.uncount(grant != null, grant == null ? 0 : grant.executorWait());
                if (sample != null) {
                    sample.discard();
                }
                return;
            }
            method.counters.ended(outcome, nanos, inFlightAtStart, baseline);
            if (sample != null && MethodCounters.isAnswer(outcome)) {
                sample.ended(start + nanos, true);
            }
        }

        private void finish(Outcome outcome) {
            long nanos = time.now() - start;
            if (adaptive != null) {
                measure(adaptive.method(), outcome, nanos);
            }
            if (grant != null) {
                double cost = adaptive == null
                        ? nanos
                        : adaptive.limit().lastReview().cost(adaptive.method(), nanos, outcome.isOk());
                grant.ticket().settle(cost);
            }
        }
    }

    /** A call's permit. It is released once the call has ended and its handlers have returned. */
    private final class HeldPermit implements Permit, Reply, Runnable {
        private static final int RELEASED_EARLY = 0;
        private static final int HELD = 1;

        /** The call has ended. Work that outlives it, such as a shared cache load, cannot reacquire its permit. */
        private static final int ENDED = 2;

        private static final AtomicIntegerFieldUpdater<HeldPermit> STATE =
                AtomicIntegerFieldUpdater.newUpdater(HeldPermit.class, "state");

        private final RootCall root;
        private final Reply reply;
        private final @Nullable Permit outer;

        volatile int state;

        HeldPermit(RootCall root, Reply reply) {
            this.root = root;
            this.reply = reply;
            this.outer = root.permit();
            STATE.lazySet(this, HELD);
        }

        @Override
        public void accept(Outcome outcome) {
            root.permit(outer);
            if (STATE.getAndSet(this, ENDED) == HELD) {
                root.whenHandlersReturn(this);
            }
            reply.accept(outcome);
        }

        @Override
        public void run() {
            permits.release(methodPermits);
        }

        @Override
        public @Nullable Runnable tryAcquireExtra() {
            if (!permits.tryAcquire(methodPermits)) {
                return null;
            }
            Runnable releaseOuter = outer == null ? () -> {} : outer.tryAcquireExtra();
            if (releaseOuter == null) {
                permits.release(methodPermits);
                return null;
            }
            return () -> {
                permits.release(methodPermits);
                releaseOuter.run();
            };
        }

        @Override
        public void releaseEarly() {
            if (STATE.compareAndSet(this, HELD, RELEASED_EARLY)) {
                root.whenHandlersReturn(this);
            }
            if (outer != null) {
                outer.releaseEarly();
            }
        }

        @Override
        public boolean wasReleasedEarly() {
            return state == RELEASED_EARLY || (outer != null && outer.wasReleasedEarly());
        }

        @Override
        public void reacquire(Call call, Runnable then, Reply failed) {
            if (outer == null) {
                reacquireOwn(call, then, failed);
            } else {
                outer.reacquire(call, () -> reacquireOwn(call, then, failed), failed);
            }
        }

        private void reacquireOwn(Call call, Runnable then, Reply failed) {
            Runnable admitted = () -> {
                if (!STATE.compareAndSet(this, RELEASED_EARLY, HELD)) {
                    permits.release(methodPermits);
                }
                then.run();
            };
            if (state != RELEASED_EARLY) {
                then.run();
            } else if (permits.tryAcquire(methodPermits)) {
                admitted.run();
            } else {
                Consumer<Grant> afterWait = grant -> {
                    // The call is measured from its first permit, so this ticket must not charge the caller again.
                    grant.ticket().refund();
                    admitted.run();
                };
                queue(call, 0, null, afterWait, failed);
            }
        }
    }

    private final class QueuedCall extends PermitQueue.Entry implements Waiter {
        private final Call call;
        private final long executorWait;
        private final Ranker.Ticket ticket;
        private final Consumer<Grant> admitted;
        private final Reply reply;
        private final long queuedAt = time.now();
        private final CancellableTimer timer = new CancellableTimer();

        QueuedCall(Call call, long executorWait, Ranker.Ticket ticket, Consumer<Grant> admitted, Reply reply) {
            super(ticket.rank(), methodPermits);
            this.call = call;
            this.executorWait = executorWait;
            this.ticket = ticket;
            this.admitted = admitted;
            this.reply = reply;
        }

        void enqueue() {
            if (!call.await(this)) {
                return;
            }
            PermitQueue.Admission admission = permits.acquire(this);
            if (admission == PermitQueue.Admission.QUEUED) {
                if (maxWait != null) {
                    timer.start(time, maxWait.toNanos(), this::waitedTooLong);
                }
                if (adaptive != null) {
                    adaptive.limit().scheduleReview();
                }
            } else if (call.resume(this)) {
                if (admission == PermitQueue.Admission.GRANTED) {
                    admitted.accept(new Grant(queuedAt, ticket, executorWait));
                } else {
                    recordLost();
                    refusals.noRoom(call, 0, reply);
                }
            }
        }

        @Override
        boolean isExempt() {
            return removal.isRemoved();
        }

        @Override
        void granted() {
            long now = time.now();
            timer.cancel();
            if (call.deadline() <= now) {
                // A burst's calls expire together, and a permit can reach them before their timers have fired.
                time.runSoon(() -> call.threadContext().run(call::expire));
            } else if (adaptive == null
                    || isExempt()
                    || adaptive.limit().shouldStart(adaptive.method(), call.deadline() - now, now - queuedAt)) {
                handoff.resume(call, this, () -> {
                    recordWait();
                    admitted.accept(new Grant(now, ticket, executorWait));
                });
            } else {
                permits.abandon(this, true);
                refuseLater(() -> refusals.tooLate(reply));
            }
        }

        @Override
        void evicted() {
            timer.cancel();
            refuseLater(() -> refusals.noRoom(call, time.now() - queuedAt, reply));
        }

        private void waitedTooLong() {
            if (permits.withdraw(this)) {
                refuseLater(() -> refusals.waitedTooLong(reply));
            }
        }

        /** Refuses the call on a shared thread, since the current thread may be serving another call. */
        private void refuseLater(Runnable refusal) {
            time.runSoon(() -> {
                if (call.resume(this)) {
                    recordWait();
                    recordLost();
                    call.threadContext().run(refusal);
                }
            });
        }

        @Override
        public void cancelled(Outcome outcome) {
            boolean expired = outcome.code() == Status.Code.DEADLINE_EXCEEDED || call.deadline() <= time.now();
            permits.abandon(this, expired);
            timer.cancel();
            recordWait();
            if (expired) {
                recordLost();
            } else {
                ticket.refund();
            }
            reply.accept(Refusals.whileWaiting(outcome));
        }

        private void recordWait() {
            long nanos = time.now() - queuedAt;
            waitTimer.accept(nanos);
            call.root().recordQueueWait(call, nanos);
        }

        private void recordLost() {
            ticket.refund();
            if (adaptive != null) {
                adaptive.method().counters.lost();
            }
        }
    }
}
