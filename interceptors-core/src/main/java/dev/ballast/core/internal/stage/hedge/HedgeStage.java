package dev.ballast.core.internal.stage.hedge;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.HedgeOptions;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Fork;
import dev.ballast.core.internal.pipeline.LaterAttempt;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.CancellableTimer;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Runs each call in a {@link Fork}, and decides when the hedge starts and which attempt's outcome counts. */
final class HedgeStage implements Stage {
    /**
     * With the defaults, as many calls exceed the quantile as the budget pays for, so it often runs low. Its last
     * tokens are reserved for calls that have taken twice as long, since those gain the most.
     */
    private static final int RESERVED_TOKENS = 2;

    private final HedgeOptions options;
    private final @Nullable Duration fixedDelay;
    private final PerHost<HedgeBudget> budgets;
    private final PerHost<RecentLatencies> latencies;
    private final MethodInfo method;
    private final Environment time;

    /** Read lazily, since the plan may later move this stage inside an error handler. */
    private final Supplier<Errors> errors;

    private final Telemetry telemetry;
    private final Runnable sent;
    private final Runnable won;
    private final Runnable denied;

    HedgeStage(Plan plan, HedgeOptions options, PerHost<HedgeBudget> budgets, PerHost<RecentLatencies> latencies) {
        this.options = options;
        this.fixedDelay = options.delay();
        this.budgets = budgets;
        this.latencies = latencies;
        this.method = plan.method();
        this.time = plan.environment();
        this.errors = plan::errors;
        this.telemetry = new Telemetry(plan, options);
        this.sent = telemetry.counter("ballast.hedges", "result", "sent");
        this.won = telemetry.counter("ballast.hedges", "result", "won");
        this.denied = telemetry.counter("ballast.hedges", "result", "denied");
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        new HedgedCall(call, next, reply).start();
    }

    private final class HedgedCall implements Fork.Observer {
        private final Call call;
        private final Reply reply;
        private final Fork fork;
        private final HedgeBudget budget;
        private final RecentLatencies recent;
        private final long start = time.now();
        private final Queue<Outcome> failures = new ArrayDeque<>(0);
        private final CancellableTimer timer = new CancellableTimer();
        private volatile boolean settled;

        HedgedCall(Call call, Downstream next, Reply reply) {
            this.call = call;
            this.reply = reply;
            budget = budgets.of(call.root().host());
            recent = latencies.of(call.root().host());
            fork = new Fork(call, next, this, this::finish);
        }

        void start() {
            long delay = fixedDelay == null ? recent.hedgeDelayNanos(options.quantile()) : fixedDelay.toNanos();
            // A retry is not hedged, so hedging adds at most one attempt to a call.
            if (delay != RecentLatencies.UNKNOWN && !LaterAttempt.isMarked(call)) {
                schedule(delay, fixedDelay == null ? RESERVED_TOKENS : 0);
            }
            fork.start();
        }

        private void schedule(long delay, int reserve) {
            if (time.now() + delay < call.deadline()) {
                timer.start(time, delay, () -> call.threadContext().run(() -> tryHedge(delay, reserve)));
            }
        }

        private void tryHedge(long delay, int reserve) {
            if (!fork.isOpen()) {
                return;
            }
            if (budget.trySpend(reserve)) {
                if (!fork.branch(this::reportHedgeSent)) {
                    budget.earn(1);
                }
            } else if (reserve > 0) {
                schedule(delay, 0);
            } else {
                denied.run();
            }
        }

        private void reportHedgeSent() {
            long nanos = time.now() - start;
            sent.run();
            call.root().recordHedge(call, nanos);
            telemetry.emit(() -> new ChainEvent.Hedge(method.side(), method.name(), Duration.ofNanos(nanos)));
        }

        /** True for a success, and for a failure that the other attempt would run into as well. */
        @Override
        public boolean settles(Outcome outcome, boolean second) {
            if (outcome.isOk() || outcome.isOversized()) {
                return true;
            }
            // A cause is never sent over the wire, so a status with one was made in this process.
            if (!outcome.isHealthyAnswer()
                    || outcome.status().getCause() != null
                    || call.root().failedLocally(outcome)) {
                return false;
            }
            return switch (outcome.code()) {
                case INVALID_ARGUMENT, PERMISSION_DENIED, OUT_OF_RANGE -> true;
                // A hedge fetches its own credentials, and that may fail for the hedge alone.
                case UNAUTHENTICATED -> !(second && call.root().hasCredentials());
                case NOT_FOUND, FAILED_PRECONDITION -> !(second && mayBeCausedByFirstAttempt(outcome));
                // A hedge may find what the first attempt has just created, or meet a replica of an older version.
                case ALREADY_EXISTS, UNIMPLEMENTED -> !second;
                default -> false;
            };
        }

        /** True if the first attempt's work may explain the hedge's failure, as when a second delete finds nothing. */
        private boolean mayBeCausedByFirstAttempt(Outcome outcome) {
            return method.idempotent()
                    && !method.safe()
                    && (outcome.code() == Status.Code.NOT_FOUND || outcome.code() == Status.Code.FAILED_PRECONDITION);
        }

        @Override
        public void ended(Outcome outcome, boolean second, boolean wins) {
            if (wins) {
                settled = true;
                budget.earn(options.budget());
                recent.add(start, time.now());
                if (second) {
                    won.run();
                }
            } else if (second && mayBeCausedByFirstAttempt(outcome)) {
                // If the first attempt did the work, its response is about to arrive. Wait as long again for it.
                timer.start(time, time.now() - start, () -> call.threadContext().run(() -> fork.settle(outcome)));
            }
            if (!outcome.isOk()) {
                budget.pauseIfOverloaded(outcome);
                synchronized (this) {
                    failures.add(outcome);
                }
            }
        }

        @SuppressWarnings("ReferenceEquality")
        private void finish(Outcome outcome) {
            timer.cancel();
            Outcome result = outcome;
            for (Outcome failure : failures) {
                if (failure != outcome) {
                    errors.get().swallowed(call, failure);
                    result = settled ? result : Pushback.stricter(result, failure);
                }
            }
            reply.accept(result);
        }
    }
}
