package dev.ballast.core.internal.stage.fault;

import dev.ballast.core.FaultOptions;
import dev.ballast.core.internal.pipeline.Handoff;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pause;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Injects delays or failures into a share of the calls. It ignores their content, so no caller can ask for one. */
public final class FaultPolicy implements Policy {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.fault");

    /** A later end counts as never, so that the nanoseconds cannot overflow. */
    private static final Duration MAX_DURATION = Duration.ofDays(36_500);

    private final FaultOptions options;
    private final Environment clock;
    private final long endsAt;

    public FaultPolicy(FaultOptions options, Environment time) {
        this.options = options;
        this.clock = time;
        Instant now = Instant.now();
        Instant until = Objects.requireNonNullElse(options.until(), Instant.MAX);
        endsAt = until.isAfter(now.plus(MAX_DURATION))
                ? Long.MAX_VALUE
                : until.isAfter(now) ? time.now() + Duration.between(now, until).toNanos() : Long.MIN_VALUE;
    }

    @Override
    public void activate() {
        log.warn("Calls will get injected faults: {}", options);
    }

    @Override
    public void install(Plan plan) {
        if (stages(plan.method().name()).isEmpty()) {
            return;
        }
        Environment time = plan.environment();
        Telemetry telemetry = new Telemetry(plan, options);
        Stage fault = delayingStage(plan, telemetry, failingStage(telemetry));
        plan.addAfterRequest((call, next, reply) -> {
            if (!call.isCancelled() && clock.now() < endsAt && isEnabled() && time.random() < options.rate()) {
                fault.run(call, next, reply);
            } else {
                next.run(call, reply);
            }
        });
    }

    private Stage failingStage(Telemetry telemetry) {
        Status status = options.status();
        if (status == null) {
            return (call, next, reply) -> next.run(call, reply);
        }
        String configured = status.getDescription();
        String description =
                configured == null || configured.isEmpty() ? "Injected fault" : configured + " (injected fault)";
        // The origin is ANSWER, so that the outer stages treat it as they would a real failure.
        Outcome outcome = Outcome.of(status.withDescription(description), Outcome.Origin.ANSWER);
        Consumer<Status> refusals = telemetry.refusals("fault", "ballast.faults", "kind", "status");
        return (call, next, reply) -> {
            refusals.accept(outcome.status());
            reply.accept(outcome);
        };
    }

    private Stage delayingStage(Plan plan, Telemetry telemetry, Stage then) {
        Duration delay = options.delay();
        if (delay == null) {
            return then;
        }
        Environment time = plan.environment();
        Handoff handoff = plan.handoff(null);
        Runnable delays = telemetry.counter("ballast.faults", "kind", "delay");
        return (call, next, reply) -> {
            delays.run();
            Runnable resume = () -> then.run(call, next, reply);
            Pause.start(call, time, delay.toNanos(), reply, pause -> handoff.resume(call, pause, resume));
        };
    }

    private boolean isEnabled() {
        try {
            return options.enabled().getAsBoolean();
        } catch (Throwable e) {
            log.warn("The switch threw, so the call gets no fault", LogText.throwable(e));
            return false;
        }
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return fullMethodName.startsWith("grpc.health.") ? List.of() : List.of("fault");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
