package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.FilteredCall;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.stage.breaker.TripRule.Result;
import dev.ballast.core.internal.stage.breaker.TripRule.Ticket;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.grpc.Status;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Asks the breaker's gate to admit each call, and reports the call's outcome as success, failure or neutral. */
final class BreakerStage implements Stage {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.breaker");
    private static final Outcome FORCED = refusal("forced");

    private final CircuitBreakerOptions options;
    private final PerHost<HostBreaker> hosts;
    private final Outcome tripped;
    private final MethodInfo method;
    private final Environment time;
    private final Consumer<Status> refusals;

    BreakerStage(Plan plan, CircuitBreakerOptions options, PerHost<HostBreaker> hosts, Telemetry telemetry) {
        this.options = options;
        this.hosts = hosts;
        // If a handler forwards the trailers, this pushback keeps the upstream services from retrying too.
        this.tripped = Boolean.TRUE.equals(options.adaptive())
                ? Pushback.stop(refusal("most calls fail"))
                : refusal(options.threshold() + " consecutive failures");
        this.method = plan.method();
        this.time = plan.environment();
        this.refusals = telemetry.refusals("circuitBreaker", "ballast.breaker.refusals");
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        Outcome cancellation = call.cancellation();
        if (cancellation != null) {
            // A deadline that had passed on arrival is not the backend's failure.
            reply.accept(cancellation);
            return;
        }
        if (call.isHedge()) {
            // The call's first attempt has passed this breaker, and counts for both attempts.
            next.run(call, reply);
            return;
        }
        HostBreaker breaker = hosts.of(call.root().host());
        Ticket ticket = breaker.gate.admit(method.streams());
        if (ticket == null) {
            Outcome refusal = breaker.gate.state() == CircuitBreaker.State.FORCED_OPEN ? FORCED : tripped;
            refusals.accept(refusal.status());
            reply.accept(refusal);
        } else if (ticket.isProbe() && method.streamsResponses()) {
            probeWithStream(call, breaker, ticket, next, reply);
        } else if (options.registry() == null && method.side() == Side.SERVER) {
            // Skip the clock: latencies are used only on a client and by the owner of a registry.
            next.run(call, outcome -> {
                breaker.gate.report(ticket, classify(outcome), outcome.status(), 0);
                reply.accept(outcome);
            });
        } else {
            next.run(call, timed(call, breaker, ticket, reply));
        }
    }

    /** A stream may last for days, so its first message counts as the success. Its outcome is then not reported. */
    private void probeWithStream(Call call, HostBreaker breaker, Ticket probe, Downstream next, Reply reply) {
        long start = time.now();
        AtomicBoolean first = new AtomicBoolean(true);
        UnaryOperator<Object> responses = message -> {
            if (first.get() && first.getAndSet(false)) {
                breaker.gate.report(probe, Result.SUCCESS, Status.OK, time.now() - start);
            }
            return message;
        };
        Reply reportAtClose = timed(call, breaker, probe, reply);
        Reply onClose = outcome -> (first.getAndSet(false) ? reportAtClose : reply).accept(outcome);
        FilteredCall.run(call, UnaryOperator.identity(), responses, next, onClose);
    }

    private Reply timed(Call call, HostBreaker breaker, Ticket ticket, Reply reply) {
        long start = time.now();
        return outcome -> {
            long latencyNanos = time.now() - start;
            if (outcome.isOk() && outcome.origin() == Outcome.Origin.ANSWER) {
                breaker.recordSuccessLatency(latencyNanos);
            }
            boolean neutral = call.root().failedLocally(outcome)
                    || (exceededInheritedDeadline(call, outcome) && !breaker.isEnoughTime(call.deadline() - start));
            Result result = neutral ? Result.NEUTRAL : classify(outcome);
            breaker.gate.report(ticket, result, outcome.status(), latencyNanos);
            if (result == Result.FAILURE && breaker.wasEvicted()) {
                // A host that hangs looks idle until its first call fails, so report to its new breaker as well.
                BreakerGate replacement = hosts.of(call.root().host()).gate;
                Ticket newTicket = replacement.admit(false);
                if (newTicket != null) {
                    replacement.report(newTicket, result, outcome.status(), latencyNanos);
                }
            }
            reply.accept(outcome);
        };
    }

    private static boolean exceededInheritedDeadline(Call call, Outcome outcome) {
        return outcome.code() == Status.Code.DEADLINE_EXCEEDED
                && outcome.origin() != Outcome.Origin.ATTEMPT_TIMEOUT
                && call.root().inheritsDeadline()
                && call.deadline() == call.root().deadline();
    }

    private Result classify(Outcome outcome) {
        if (outcome.isOk()) {
            return Result.SUCCESS;
        }
        if (outcome.origin() == Outcome.Origin.CALLER
                || outcome.origin() == Outcome.Origin.REFUSAL
                || outcome.origin() == Outcome.Origin.RULE_EXCEPTION) {
            return Result.NEUTRAL;
        }
        if (isFailure(outcome.status())) {
            return Result.FAILURE;
        }
        boolean neutral = outcome.code() == Status.Code.CANCELLED || outcome.code() == Status.Code.RESOURCE_EXHAUSTED;
        return neutral ? Result.NEUTRAL : Result.SUCCESS;
    }

    private boolean isFailure(Status status) {
        Predicate<Status> predicate = options.failurePredicate();
        if (predicate != null) {
            try {
                return predicate.test(status);
            } catch (Throwable e) {
                log.warn("failurePredicate threw, so failureCodes decide", LogText.throwable(e));
            }
        }
        return options.failureCodes().contains(status.getCode());
    }

    private static Outcome refusal(String reason) {
        return Outcome.of(
                Status.UNAVAILABLE.withDescription("Circuit breaker is open (" + reason + ")"), Outcome.Origin.REFUSAL);
    }
}
