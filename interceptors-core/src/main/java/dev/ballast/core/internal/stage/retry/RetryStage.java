package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Handoff;
import dev.ballast.core.internal.pipeline.LaterAttempt;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pause;
import dev.ballast.core.internal.pipeline.Permit;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Runs a call's attempts, one after the other. */
final class RetryStage implements Stage {
    private final int maxRetries;
    private final boolean triesAnotherReplica;
    private final RetryRules rules;
    private final RetryBudget.Amounts amounts;
    private final PerHost<? extends RetryBudget> budgets;
    private final MethodInfo method;
    private final Environment time;
    private final Errors errors;
    private final Handoff handoff;
    private final Telemetry telemetry;
    private final Runnable retries;
    private final Runnable budgetRefusals;

    RetryStage(Plan plan, RetryOptions options, RetryRules rules, PerHost<? extends RetryBudget> budgets) {
        this.maxRetries = options.maxRetries();
        this.triesAnotherReplica = Boolean.TRUE.equals(options.adaptive())
                && plan.method().side() == Side.CLIENT
                && plan.method().idempotent();
        this.rules = rules;
        this.amounts = RetryBudget.Amounts.of(options);
        this.budgets = budgets;
        this.method = plan.method();
        this.time = plan.environment();
        this.errors = plan.errors();
        this.handoff = plan.handoff(options.executor());
        this.telemetry = new Telemetry(plan, options);
        this.retries = telemetry.counter("ballast.retries");
        this.budgetRefusals = telemetry.counter("ballast.retry.budget.refusals");
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        if (call.isHedge()) {
            next.run(call, reply);
            return;
        }
        Permit permit = call.root().permit();
        next.run(call, outcome -> {
            if (outcome.isOk()) {
                succeeded(call, outcome, reply);
            } else {
                new Attempts(call, next, reply, permit).accept(outcome);
            }
        });
    }

    private void succeeded(Call call, Outcome outcome, Reply reply) {
        budgets.of(call.root().host()).onSuccess(amounts);
        reply.accept(outcome);
    }

    /** The retries of one call. Created only when its first attempt has failed. */
    private final class Attempts implements Reply {
        private final Call call;
        private final Downstream next;
        private final Reply reply;
        private final @Nullable Permit permit;
        private int retried;

        /** Does not count the attempts that were refused locally. */
        private int attemptsSent;

        private boolean triedAnotherReplica;

        /** Backoffs since the last pushback, which restarts the exponential growth. */
        private int backoffs;

        Attempts(Call call, Downstream next, Reply reply, @Nullable Permit permit) {
            this.call = call;
            this.next = next;
            this.reply = reply;
            this.permit = permit;
        }

        @Override
        public void accept(Outcome outcome) {
            if (outcome.isOk()) {
                succeeded(call, outcome, reply);
            } else if (call.isCancelled() || call.root().committed()) {
                reply.accept(outcome);
            } else {
                failed(outcome);
            }
        }

        private void failed(Outcome failure) {
            int pushback = rules.pushback(failure);
            boolean retryable = rules.isRetryable(failure);
            boolean refusedLocally = isRefusedLocally(failure);
            attemptsSent += refusedLocally ? 0 : 1;
            boolean withinBudget = refusedLocally
                    || ((retryable || pushback == Pushback.STOP)
                            && budgets.of(call.root().host()).onFailure(amounts));
            if (triesAnotherReplica && Pushback.allowsAnotherReplica(failure)) {
                // Upstream callers get a plain "do not retry", or each of them would try another replica too.
                refusedByOneReplica(Pushback.stop(failure), retryable);
            } else if (!retryable || pushback == Pushback.STOP) {
                reply.accept(failure);
            } else if (retried == maxRetries) {
                giveUp(failure);
            } else if (!withinBudget) {
                overBudget(failure);
            } else if (pushback == Pushback.ABSENT) {
                retryAfter(rules.backoffNanos(++backoffs, time.random()), false, failure);
            } else {
                backoffs = 0;
                retryAfter(TimeUnit.MILLISECONDS.toNanos(pushback), rules.exceedsMaxDelay(pushback), failure);
            }
        }

        /**
         * True if the client's own rate limit or bulkhead refused the attempt. Retrying it costs no budget, since the
         * backend never saw it.
         */
        private boolean isRefusedLocally(Outcome failure) {
            return method.side() == Side.CLIENT
                    && failure.origin() == Outcome.Origin.REFUSAL
                    && failure.code() == Status.Code.RESOURCE_EXHAUSTED;
        }

        /** Retries once without backoff, since the load balancer's next pick is the likeliest to be another replica. */
        private void refusedByOneReplica(Outcome refusal, boolean retryable) {
            if (!retryable || triedAnotherReplica || retried == maxRetries) {
                reply.accept(refusal);
            } else {
                triedAnotherReplica = true;
                retryAfter(0, false, refusal);
            }
        }

        private void overBudget(Outcome failure) {
            budgetRefusals.run();
            giveUp(failure);
        }

        /** A server adds a "do not retry" pushback, or its attempts and the client's would multiply. */
        private void giveUp(Outcome failure) {
            reply.accept(method.side() == Side.SERVER ? Pushback.stop(failure) : failure);
        }

        private void retryAfter(long nanos, boolean releasePermit, Outcome failure) {
            if (time.now() + nanos >= call.deadline()) {
                if (retried == 0) {
                    reply.accept(failure);
                } else {
                    giveUp(failure);
                }
                return;
            }
            if (!isRefusedLocally(failure) && !budgets.of(call.root().host()).trySpend()) {
                overBudget(failure);
                return;
            }
            int attempt = ++retried;
            errors.swallowed(call, failure);
            retries.run();
            telemetry.emit(() -> new ChainEvent.Retry(
                    method.side(), method.name(), attempt, failure.status(), Duration.ofNanos(nanos)));
            if (releasePermit && permit != null) {
                permit.releaseEarly();
            }
            long backoffStart = time.now();
            Reply cancelled = outcome -> {
                call.root().recordBackoff(call, time.now() - backoffStart, failure.code(), false);
                reply.accept(outcome);
            };
            Runnable afterBackoff = () -> {
                call.root().recordBackoff(call, time.now() - backoffStart, failure.code(), true);
                resume();
            };
            Pause.start(call, time, nanos, cancelled, pause -> handoff.resume(call, pause, afterBackoff));
        }

        private void resume() {
            if (permit != null && permit.wasReleasedEarly()) {
                permit.reacquire(call, () -> attempt(this), reply);
                return;
            }
            int stillRunning = call.root().handlersRunning();
            if (permit == null || stillRunning == 0) {
                attempt(this);
                return;
            }
            // An earlier attempt's handler still uses the permit, so the retry takes a second one or waits.
            Runnable release = permit.tryAcquireExtra();
            if (release != null) {
                attempt(outcome -> {
                    call.root().whenHandlersAtMost(stillRunning, release);
                    accept(outcome);
                });
                return;
            }
            Waiter waiter = reply::accept;
            if (call.await(waiter)) {
                call.root().whenHandlersAtMost(stillRunning - 1, () -> handoff.resume(call, waiter, this::resume));
            }
        }

        private void attempt(Reply onOutcome) {
            new LaterAttempt(call, attemptsSent, onOutcome).run(next);
        }
    }
}
