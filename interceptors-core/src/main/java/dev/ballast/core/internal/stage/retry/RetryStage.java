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
    private final RetryBudget.Terms terms;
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
        this.terms = RetryBudget.Terms.of(options);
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
        budgets.of(call.root().host()).succeeded(terms);
        reply.accept(outcome);
    }

    /** The attempts of a call whose first has failed. */
    private final class Attempts implements Reply {
        private final Call call;
        private final Downstream next;
        private final Reply reply;
        private final @Nullable Permit permit;
        private int retried;

        /** The attempts so far, without those that the client itself has held back. */
        private int sent;

        private boolean triedAnotherReplica;

        /** Backoffs since the last pushback, which starts their growth anew. */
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
            boolean heldBack = isHeldBack(failure);
            sent += heldBack ? 0 : 1;
            boolean affordable = heldBack
                    || ((retryable || pushback == Pushback.STOP)
                            && budgets.of(call.root().host()).failed(terms));
            if (triesAnotherReplica && Pushback.allowsAnotherReplica(failure)) {
                // The tiers above get a plain stop, or each would add a try of its own.
                refusedByOneReplica(Pushback.stop(failure), retryable);
            } else if (!retryable || pushback == Pushback.STOP) {
                reply.accept(failure);
            } else if (retried == maxRetries) {
                giveUp(failure);
            } else if (!affordable) {
                overBudget(failure);
            } else if (pushback == Pushback.ABSENT) {
                retryAfter(rules.backoffNanos(++backoffs, time.random()), false, failure);
            } else {
                backoffs = 0;
                retryAfter(TimeUnit.MILLISECONDS.toNanos(pushback), rules.isLong(pushback), failure);
            }
        }

        /** Whether the client's own rate limit or bulkhead has refused an attempt. The budget spares the backend, which saw none of it. */
        private boolean isHeldBack(Outcome failure) {
            return method.side() == Side.CLIENT
                    && failure.origin() == Outcome.Origin.REFUSAL
                    && failure.code() == Status.Code.RESOURCE_EXHAUSTED;
        }

        /** There is no backoff, since a load balancer's very next pick is the likeliest to be another replica. */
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

        /** A server tells its caller not to retry either, or the two sides' attempts would multiply. */
        private void giveUp(Outcome failure) {
            reply.accept(method.side() == Side.SERVER ? Pushback.stop(failure) : failure);
        }

        private void retryAfter(long nanos, boolean withoutPermit, Outcome failure) {
            if (time.now() + nanos >= call.deadline()) {
                if (retried == 0) {
                    reply.accept(failure);
                } else {
                    giveUp(failure);
                }
                return;
            }
            if (!isHeldBack(failure) && !budgets.of(call.root().host()).spend()) {
                overBudget(failure);
                return;
            }
            int attempt = ++retried;
            errors.swallowed(call, failure);
            retries.run();
            telemetry.emit(() -> new ChainEvent.Retry(
                    method.side(), method.name(), attempt, failure.status(), Duration.ofNanos(nanos)));
            if (withoutPermit && permit != null) {
                permit.giveBack();
            }
            long since = time.now();
            Reply cancelled = outcome -> {
                call.root().backedOff(call, time.now() - since, failure.code(), false);
                reply.accept(outcome);
            };
            Runnable retry = () -> {
                call.root().backedOff(call, time.now() - since, failure.code(), true);
                again();
            };
            Pause.start(call, time, nanos, cancelled, pause -> handoff.resume(call, pause, retry));
        }

        private void again() {
            if (permit != null && permit.wasGivenBack()) {
                permit.regain(call, () -> attempt(this), reply);
                return;
            }
            int outlived = call.root().handlersRunning();
            if (permit == null || outlived == 0) {
                attempt(this);
                return;
            }
            // A handler that outlived its attempt still uses the permit, so the next needs one more or must wait.
            Runnable release = permit.tryExtend();
            if (release != null) {
                attempt(outcome -> {
                    call.root().whenAtMost(outlived, release);
                    accept(outcome);
                });
                return;
            }
            Waiter waiter = reply::accept;
            if (call.await(waiter)) {
                call.root().whenAtMost(outlived - 1, () -> handoff.resume(call, waiter, this::again));
            }
        }

        private void attempt(Reply then) {
            new LaterAttempt(call, sent, then).run(next);
        }
    }
}
