package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CallInfo;
import dev.ballast.core.ChainEvent;
import dev.ballast.core.Priority;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Handoff;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pause;
import dev.ballast.core.internal.pipeline.Permit;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.RootCall;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs a call under a permit: now, after a wait in the queue, or not at all. */
final class BulkheadStage implements Stage {
    private static final Logger log = LoggerFactory.getLogger(BulkheadStage.class);

    private static final int GIVEN_BACK = 0;
    private static final int HELD = 1;

    /** The call is over. Work that goes on without it, such as a cache's flight, takes no permit in its name. */
    private static final int ENDED = 2;

    private static final AtomicIntegerFieldUpdater<Held> HOLDING =
            AtomicIntegerFieldUpdater.newUpdater(Held.class, "holding");

    private final PermitQueue permits;
    private final Outcome refusal;
    private final Regulator regulator;
    private final @Nullable Function<? super CallInfo, Priority> ranking;
    private final Function<Call, Priority> priority = this::priority;
    private final Handoff handoff;
    private final MethodInfo method;
    private final Environment time;
    private final Telemetry telemetry;
    private final Runnable refusals;
    private final LongConsumer waits;

    BulkheadStage(
            Plan plan,
            BulkheadOptions options,
            PermitQueue permits,
            Regulator regulator,
            Outcome refusal,
            Telemetry telemetry) {
        this.permits = permits;
        this.regulator = regulator;
        this.ranking = options.priority();
        this.refusal = refusal;
        this.handoff = plan.handoff(options.executor());
        this.method = plan.method();
        this.time = plan.environment();
        this.telemetry = telemetry;
        this.refusals = telemetry.counter("ballast.bulkhead.refusals");
        this.waits = telemetry.timer("ballast.bulkhead.wait");
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        Outcome late = regulator.screen(call, priority);
        Reply exempt = regulator.exempt(reply);
        if (late != null) {
            refuse(late, reply);
        } else if (exempt != null) {
            next.run(call, exempt);
        } else if (permits.tryAcquire() || regulator.insist()) {
            admit(call, next, reply, null);
        } else {
            queue(call, turn -> admit(call, next, reply, turn), reply);
        }
    }

    private void queue(Call call, Consumer<Regulator.@Nullable Turn> admitted, Reply reply) {
        regulator.delayed();
        if (ranking == null && permits.isFull()) {
            overflow(call, admitted, reply);
        } else {
            new Queued(call, admitted, reply, false).join();
        }
    }

    private void admit(Call call, Downstream next, Reply reply, Regulator.@Nullable Turn turn) {
        Held held = new Held(call.root(), reply);
        call.root().permit(held);
        next.run(call, regulator.timed(held, turn));
    }

    private Priority priority(Call call) {
        try {
            return ranking == null
                    ? Priority.NORMAL
                    : Objects.requireNonNull(ranking.apply(call.root().view(call)));
        } catch (Throwable e) {
            log.warn("The priority function threw or gave null, so the call is NORMAL", LogText.throwable(e));
            return Priority.NORMAL;
        }
    }

    private void overflow(Call call, Consumer<Regulator.@Nullable Turn> admitted, Reply reply) {
        long held = regulator.overflowed();
        if (held == 0 || time.now() + held >= call.deadline()) {
            refuse(refusal, reply);
            return;
        }
        Pause.start(call, time, held, outcome -> reply.accept(whileWaiting(outcome)), pause -> {
            if (call.resume(pause)) {
                call.ambient().run(() -> {
                    regulator.delayed();
                    if (regulator.isShedding()) {
                        refuse(refusal, reply);
                    } else {
                        new Queued(call, admitted, reply, true).join();
                    }
                });
            }
        });
    }

    /** Time that ran out before a permit came says nothing of the backend, so it must not trip an outer breaker. */
    private static Outcome whileWaiting(Outcome cancellation) {
        boolean timedOut = cancellation.origin() == Outcome.Origin.TIMEOUT
                || cancellation.origin() == Outcome.Origin.ATTEMPT_TIMEOUT;
        return timedOut ? cancellation.withOrigin(Outcome.Origin.REFUSAL) : cancellation;
    }

    private void refuse(Outcome why, Reply reply) {
        refusals.run();
        telemetry.emit(() -> new ChainEvent.Refusal(method.side(), method.name(), "bulkhead", why.status()));
        reply.accept(why);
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
            permits.release();
        }

        @Override
        public @Nullable Runnable tryExtend() {
            if (!permits.tryAcquire()) {
                return null;
            }
            Runnable releaseOuter = outer == null ? () -> {} : outer.tryExtend();
            if (releaseOuter == null) {
                permits.release();
                return null;
            }
            return () -> {
                permits.release();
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
            Consumer<Regulator.@Nullable Turn> admitted = turn -> {
                if (!HOLDING.compareAndSet(this, GIVEN_BACK, HELD)) {
                    permits.release();
                }
                then.run();
            };
            if (holding != GIVEN_BACK) {
                then.run();
            } else if (permits.tryAcquire() || regulator.insist()) {
                admitted.accept(null);
            } else {
                queue(call, admitted, failed);
            }
        }
    }

    private final class Queued extends PermitQueue.Entry implements Waiter {
        private final Call call;
        private final Consumer<Regulator.@Nullable Turn> admitted;
        private final Reply reply;
        private final boolean secondTry;
        private final long since = time.now();

        Queued(Call call, Consumer<Regulator.@Nullable Turn> admitted, Reply reply, boolean secondTry) {
            super(priority(call));
            this.secondTry = secondTry;
            this.call = call;
            this.admitted = admitted;
            this.reply = reply;
        }

        void join() {
            if (!call.await(this)) {
                return;
            }
            PermitQueue.Admission admission = permits.acquire(this);
            if (admission == PermitQueue.Admission.GRANTED && secondTry) {
                // This is a timer's thread, which must run no handler.
                granted();
            } else if (admission == PermitQueue.Admission.GRANTED && call.resume(this)) {
                admitted.accept(null);
            } else if (admission == PermitQueue.Admission.REFUSED && call.resume(this)) {
                if (secondTry) {
                    refuse(refusal, reply);
                } else {
                    overflow(call, admitted, reply);
                }
            }
        }

        @Override
        void granted() {
            long now = time.now();
            if (call.deadline() <= now) {
                // A burst times out together, and a permit can run down the queue faster than the timers do.
                time.runSoon(() -> call.ambient().run(call::expire));
            } else if (regulator.starts(call, now - since)) {
                handoff.resume(call, this, () -> {
                    waited();
                    admitted.accept(new Regulator.Turn(now, place()));
                });
            } else {
                permits.abandon(this);
                dismiss(() -> refuse(AdaptivePool.TOO_LATE, reply));
            }
        }

        @Override
        void evicted() {
            dismiss(() -> overflow(call, admitted, reply));
        }

        private void waited() {
            long nanos = time.now() - since;
            waits.accept(nanos);
            call.root().queued(call, nanos);
        }

        /** This thread is at work for another call. */
        private void dismiss(Runnable how) {
            time.runSoon(() -> {
                if (call.resume(this)) {
                    waited();
                    call.ambient().run(how);
                }
            });
        }

        @Override
        public void cancelled(Outcome outcome) {
            permits.abandon(this);
            waited();
            if (outcome.code() == Status.Code.DEADLINE_EXCEEDED || call.deadline() <= time.now()) {
                regulator.expired();
            }
            reply.accept(whileWaiting(outcome));
        }
    }
}
