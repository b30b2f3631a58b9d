package dev.ballast.core.internal.breaker;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.PolicyState;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.grpc.Status;
import java.util.List;
import java.util.Locale;
import java.util.function.Predicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Stops calling a method that keeps failing, and probes for its recovery. */
public final class CircuitBreakerPolicy implements Policy {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.breaker");
    private static final Outcome FORCED =
            Outcome.of(Status.UNAVAILABLE.withDescription("Circuit breaker is open (forced)"), Outcome.Origin.REFUSAL);

    private final CircuitBreakerOptions options;
    private final Outcome tripped;
    private final PolicyState<BreakerGate> gates = new PolicyState<>();

    public CircuitBreakerPolicy(CircuitBreakerOptions options) {
        this.options = options;
        String description = "Circuit breaker is open (" + options.threshold() + " consecutive failures)";
        tripped = Outcome.of(Status.UNAVAILABLE.withDescription(description), Outcome.Origin.REFUSAL);
    }

    @Override
    public void install(Plan plan) {
        if (plan.skips(options)) {
            return;
        }
        MethodInfo method = plan.method();
        Environment time = plan.environment();
        Telemetry telemetry = plan.telemetry(options);
        Runnable refusals = telemetry.counter("ballast.breaker.refusals");
        BreakerGate gate = gates.forEndpoint(plan, () -> newGate(method, time, telemetry));
        boolean timed = options.registry() != null;
        plan.addAfterRequest((call, next, reply) -> {
            Outcome cancellation = call.cancellation();
            if (cancellation != null) {
                // A deadline that had passed on arrival says nothing of the backend.
                reply.accept(cancellation);
                return;
            }
            BreakerGate.Ticket ticket = gate.admit();
            if (ticket == null) {
                Outcome refusal = gate.state() == CircuitBreaker.State.FORCED_OPEN ? FORCED : tripped;
                refusals.run();
                telemetry.emit(
                        () -> new ChainEvent.Refusal(method.side(), method.name(), "circuitBreaker", refusal.status()));
                reply.accept(refusal);
                return;
            }
            long start = timed ? time.now() : 0;
            next.run(call, outcome -> {
                ticket.report(judge(outcome), outcome.status(), timed ? time.now() - start : 0);
                reply.accept(outcome);
            });
        });
    }

    private BreakerGate.Verdict judge(Outcome outcome) {
        if (outcome.isOk()) {
            return BreakerGate.Verdict.SUCCESS;
        }
        if (outcome.origin() == Outcome.Origin.CALLER || outcome.origin() == Outcome.Origin.REFUSAL) {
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

    private BreakerGate newGate(MethodInfo method, Environment time, Telemetry telemetry) {
        String name = method.endpoint();
        BreakerGate gate = new BreakerGate(name, options, time, (from, to) -> {
            telemetry
                    .counter("ballast.breaker.transitions", "authority", method.authority(), "state", tag(to))
                    .run();
            telemetry.emit(() -> new ChainEvent.BreakerTransition(method.side(), method.label(), name, from, to));
        });
        for (CircuitBreaker.State state : CircuitBreaker.State.values()) {
            String[] tags = {"method", method.label(), "authority", method.authority(), "state", tag(state)};
            telemetry.gauge("ballast.breaker.state", gate, it -> it.state() == state ? 1 : 0, tags);
        }
        return gate;
    }

    private static String tag(CircuitBreaker.State state) {
        return state.name().toLowerCase(Locale.ROOT);
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("circuitBreaker");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
