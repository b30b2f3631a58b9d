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

/** Runs a call under a permit: now, after a wait in the queue, or not at all. */
final class BulkheadStage implements Stage {
    private static final int GIVEN_BACK = 0;
    private static final int HELD = 1;

    /** The call is over. Work that goes on without it, such as a cache's flight, takes no permit in its name. */
    private static final int ENDED = 2;

    private static final AtomicIntegerFieldUpdater<Held> HOLDING =
            AtomicIntegerFieldUpdater.newUpdater(Held.class, "holding");

    /** An adaptive bulkhead's view of the method. */
    record Watched(AdaptiveLimit limit, MethodWatch method) {}

    private final PermitQueue permits;
    private final @Nullable Watched watched;
    private final PermitQueue.@Nullable Holder holder;
    private final Ranking ranking;
    private final Refusals refusals;
    private final OffSwitch offSwitch;
    private final @Nullable Duration maxWait;
    private final Handoff handoff;
    private final Environment time;
    private final LongConsumer waits;

    BulkheadStage(
            Plan plan,
            BulkheadOptions options,
            PermitQueue permits,
            @Nullable Watched watched,
            Ranking ranking,
            Refusals refusals,
            OffSwitch offSwitch) {
        this.permits = permits;
        this.watched = watched;
        this.holder = watched == null ? null : watched.method().meter.holder;
        this.ranking = ranking;
        this.refusals = refusals;
        this.offSwitch = offSwitch;
        this.maxWait = options.maxWait();
        this.handoff = plan.handoff(options.executor());
        this.time = plan.environment();
        this.waits = new Telemetry(plan, options).timer("ballast.bulkhead.wait");
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        run(call, 0, null, next, reply);
    }

    /** For a call that has {@code waited} for the server's executor. It has been counted as delayed, and perhaps ranked. */
    void run(Call call, long waited, Ranking.@Nullable Claim claim, Downstream next, Reply reply) {
        if (permits.tryAcquire(holder) || tryProbe()) {
            admit(
                    call,
                    next,
                    reply,
                    waited == 0 ? null : new Turn(time.now(), claim == null ? Ranking.Claim.NONE : claim, waited));
        } else {
            queue(call, waited, claim, turn -> admit(call, next, reply, turn), reply);
        }
    }

    private boolean tryProbe() {
        return watched != null && watched.method().needsProbe(time.now()) && permits.tryAcquireBeyondLimit(holder);
    }

    private void queue(Call call, long waited, Ranking.@Nullable Claim claim, Consumer<Turn> admitted, Reply reply) {
        if (watched == null && ranking.isFlat() && permits.isFull() && !offSwitch.isOff()) {
            refusals.noRoom(call, 0, reply);
            return;
        }
        if (watched != null && waited == 0) {
            watched.method().meter.delayed(0);
        }
        boolean light = watched != null && watched.method().light;
        new Queued(call, waited, claim == null ? ranking.claim(call, light) : claim, admitted, reply).join();
    }

    private void admit(Call call, Downstream next, Reply reply, @Nullable Turn turn) {
        Held held =
                new Held(call.root(), watched == null && turn == null ? reply : new Timed(call.root(), turn, reply));
        call.root().permit(held);
        if (watched != null && watched.limit().wantsCpuTime()) {
            long before = time.threadBusyNanos();
            next.run(call, held);
            long spent = Math.max(0, time.threadBusyNanos() - before);
            watched.method().meter.cpuNanos.add(spent);
            time.handlerBusyNanos().add(spent);
        } else {
            next.run(call, held);
        }
    }

    /** When a waiter got its permit, what its caller has been charged, and how long it waited for the executor. */
    private record Turn(long at, Ranking.Claim claim, long executorWait) {}

    /** Measures a call from its permit to its outcome, and on until its handlers have returned. */
    private final class Timed implements Reply {
        private final RootCall root;
        private final @Nullable Turn turn;
        private final Reply reply;
        private final long start;
        private final int runningAtStart;
        private final Round.@Nullable Sample sample;

        Timed(RootCall root, @Nullable Turn turn, Reply reply) {
            this.root = root;
            this.turn = turn;
            this.reply = reply;
            this.start = turn == null ? time.now() : turn.at();
            this.runningAtStart = holder == null ? 0 : holder.permits();
            this.sample = watched == null ? null : watched.limit().sample(watched.method(), root.deadline(), start);
        }

        @Override
        public void accept(Outcome outcome) {
            if (sample != null && !MethodMeter.isAnswer(outcome)) {
                // Its handler may never return, which must not hold up the round.
                sample.ended(time.now(), false);
            }
            root.whenIdle(() -> count(outcome));
            reply.accept(outcome);
        }

        private void measure(MethodWatch method, Outcome outcome, long nanos) {
            double baseline = method.stats.baseline();
            if (MethodMeter.isDismissed(outcome, nanos, baseline)) {
                method.meter.dismissed(turn != null, turn == null ? 0 : turn.executorWait());
                if (sample != null) {
                    sample.discard();
                }
                return;
            }
            method.meter.ended(outcome, nanos, runningAtStart, baseline);
            if (sample != null && MethodMeter.isAnswer(outcome)) {
                sample.ended(start + nanos, true);
            }
        }

        private void count(Outcome outcome) {
            long nanos = time.now() - start;
            if (watched != null) {
                measure(watched.method(), outcome, nanos);
            }
            if (turn != null) {
                double cost = watched == null
                        ? nanos
                        : watched.limit().verdict().cost(watched.method(), nanos, outcome.isOk());
                turn.claim().settle(cost);
            }
        }
    }

    /** A call's permit, which returns when the call has ended and its handlers have returned. */
    private final class Held implements Permit, Reply, Runnable {
        private final RootCall root;
        private final Reply reply;
        private final @Nullable Permit outer;

        volatile int holding;

        Held(RootCall root, Reply reply) {
            this.root = root;
            this.reply = reply;
            this.outer = root.permit();
            HOLDING.lazySet(this, HELD);
        }

        @Override
        public void accept(Outcome outcome) {
            root.permit(outer);
            if (HOLDING.getAndSet(this, ENDED) == HELD) {
                root.whenIdle(this);
            }
            reply.accept(outcome);
        }

        @Override
        public void run() {
            permits.release(holder);
        }

        @Override
        public @Nullable Runnable tryExtend() {
            if (!permits.tryAcquire(holder)) {
                return null;
            }
            Runnable releaseOuter = outer == null ? () -> {} : outer.tryExtend();
            if (releaseOuter == null) {
                permits.release(holder);
                return null;
            }
            return () -> {
                permits.release(holder);
                releaseOuter.run();
            };
        }

        @Override
        public void giveBack() {
            if (HOLDING.compareAndSet(this, HELD, GIVEN_BACK)) {
                root.whenIdle(this);
            }
            if (outer != null) {
                outer.giveBack();
            }
        }

        @Override
        public boolean wasGivenBack() {
            return holding == GIVEN_BACK || (outer != null && outer.wasGivenBack());
        }

        @Override
        public void regain(Call call, Runnable then, Reply failed) {
            if (outer == null) {
                regainOwn(call, then, failed);
            } else {
                outer.regain(call, () -> regainOwn(call, then, failed), failed);
            }
        }

        private void regainOwn(Call call, Runnable then, Reply failed) {
            Runnable admitted = () -> {
                if (!HOLDING.compareAndSet(this, GIVEN_BACK, HELD)) {
                    permits.release(holder);
                }
                then.run();
            };
            if (holding != GIVEN_BACK) {
                then.run();
            } else if (permits.tryAcquire(holder)) {
                admitted.run();
            } else {
                Consumer<Turn> afterWait = turn -> {
                    // The call is measured as a whole, from its first permit.
                    turn.claim().refund();
                    admitted.run();
                };
                queue(call, 0, null, afterWait, failed);
            }
        }
    }

    private final class Queued extends PermitQueue.Entry implements Waiter {
        private final Call call;
        private final long executorWait;
        private final Ranking.Claim claim;
        private final Consumer<Turn> admitted;
        private final Reply reply;
        private final long since = time.now();
        private final CancellableTimer timer = new CancellableTimer();

        Queued(Call call, long executorWait, Ranking.Claim claim, Consumer<Turn> admitted, Reply reply) {
            super(claim.rank(), holder);
            this.call = call;
            this.executorWait = executorWait;
            this.claim = claim;
            this.admitted = admitted;
            this.reply = reply;
        }

        void join() {
            if (!call.await(this)) {
                return;
            }
            PermitQueue.Admission admission = permits.acquire(this);
            if (admission == PermitQueue.Admission.QUEUED) {
                if (maxWait != null) {
                    timer.start(time, maxWait.toNanos(), this::waitedTooLong);
                }
                if (watched != null) {
                    watched.limit().callWaits();
                }
            } else if (call.resume(this)) {
                if (admission == PermitQueue.Admission.GRANTED) {
                    admitted.accept(new Turn(since, claim, executorWait));
                } else {
                    lost();
                    refusals.noRoom(call, 0, reply);
                }
            }
        }

        @Override
        boolean isExempt() {
            return offSwitch.isOff();
        }

        @Override
        void granted() {
            long now = time.now();
            timer.cancel();
            if (call.deadline() <= now) {
                // A burst times out together, and a permit can run down the queue faster than the timers do.
                time.runSoon(() -> call.threadContext().run(call::expire));
            } else if (watched == null
                    || isExempt()
                    || watched.limit().isInTime(watched.method(), call.deadline() - now, now - since)) {
                handoff.resume(call, this, () -> {
                    waited();
                    admitted.accept(new Turn(now, claim, executorWait));
                });
            } else {
                permits.abandon(this, true);
                dismiss(() -> refusals.tooLate(reply));
            }
        }

        @Override
        void evicted() {
            timer.cancel();
            dismiss(() -> refusals.noRoom(call, time.now() - since, reply));
        }

        private void waitedTooLong() {
            if (permits.withdraw(this)) {
                dismiss(() -> refusals.waitedTooLong(reply));
            }
        }

        /** This thread is at work for another call. */
        private void dismiss(Runnable how) {
            time.runSoon(() -> {
                if (call.resume(this)) {
                    waited();
                    lost();
                    call.threadContext().run(how);
                }
            });
        }

        @Override
        public void cancelled(Outcome outcome) {
            boolean expired = outcome.code() == Status.Code.DEADLINE_EXCEEDED || call.deadline() <= time.now();
            permits.abandon(this, expired);
            timer.cancel();
            waited();
            if (expired) {
                lost();
            } else {
                claim.refund();
            }
            reply.accept(Refusals.whileWaiting(outcome));
        }

        private void waited() {
            long nanos = time.now() - since;
            waits.accept(nanos);
            call.root().queued(call, nanos);
        }

        private void lost() {
            claim.refund();
            if (watched != null) {
                watched.method().meter.lost();
            }
        }
    }
}
