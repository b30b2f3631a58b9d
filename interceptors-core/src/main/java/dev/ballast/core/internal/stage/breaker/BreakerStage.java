package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.grpc.Status;
import java.util.function.Predicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Takes a call through a method's gate, and tells the gate what its outcome says of the backend. */
final class BreakerStage implements Stage {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.breaker");
    private static final Outcome FORCED = refusal("forced");

    private final CircuitBreakerOptions options;
    private final BreakerGate gate;
    private final Outcome tripped;
    private final MethodInfo method;
    private final Environment time;
    private final Telemetry telemetry;
    private final Runnable refusals;

    BreakerStage(Plan plan, CircuitBreakerOptions options, BreakerGate gate, Telemetry telemetry) {
        this.options = options;
        this.gate = gate;
        this.tripped = refusal(options.threshold() + " consecutive failures");
        this.method = plan.method();
        this.time = plan.environment();
        this.telemetry = telemetry;
        this.refusals = telemetry.counter("ballast.breaker.refusals");
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        Outcome cancellation = call.cancellation();
        if (cancellation != null) {
            // A deadline that had passed on arrival says nothing of the backend.
            reply.accept(cancellation);
            return;
        }
        BreakerGate.Ticket ticket = gate.admit();
        if (ticket == null) {
            refuse(reply);
        } else if (options.registry() == null) {
            next.run(call, outcome -> report(ticket, outcome, 0, reply));
        } else {
            // Only a registry's owner can read durations.
            long start = time.now();
            next.run(call, outcome -> report(ticket, outcome, time.now() - start, reply));
        }
    }

    private void refuse(Reply reply) {
        Outcome refusal = gate.state() == CircuitBreaker.State.FORCED_OPEN ? FORCED : tripped;
        refusals.run();
        telemetry.emit(() -> new ChainEvent.Refusal(method.side(), method.name(), "circuitBreaker", refusal.status()));
        reply.accept(refusal);
    }

    private void report(BreakerGate.Ticket ticket, Outcome outcome, long nanos, Reply reply) {
        ticket.report(judge(outcome), outcome.status(), nanos);
        reply.accept(outcome);
    }

    private BreakerGate.Verdict judge(Outcome outcome) {
        if (outcome.isOk()) {
            return BreakerGate.Verdict.SUCCESS;
        }
        if (outcome.origin() == Outcome.Origin.CALLER
                || outcome.origin() == Outcome.Origin.REFUSAL
                || outcome.origin() == Outcome.Origin.RULE_FAULT) {
            return BreakerGate.Verdict.NEUTRAL;
        }
        if (isFailure(outcome.status())) {
            return BreakerGate.Verdict.FAILURE;
        }
        boolean saysNothing =
                outcome.code() == Status.Code.CANCELLED || outcome.code() == Status.Code.RESOURCE_EXHAUSTED;
        return saysNothing ? BreakerGate.Verdict.NEUTRAL : BreakerGate.Verdict.SUCCESS;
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

    private static Outcome refusal(String why) {
        return Outcome.of(
                Status.UNAVAILABLE.withDescription("Circuit breaker is open (" + why + ")"), Outcome.Origin.REFUSAL);
    }
}
