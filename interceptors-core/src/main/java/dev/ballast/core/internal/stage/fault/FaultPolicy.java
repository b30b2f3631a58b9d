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

/** Delays or fails a share of the calls on purpose. It reads nothing of a call, so no caller can ask for a fault. */
public final class FaultPolicy implements Policy {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.fault");
    private static final Duration CENTURY = Duration.ofDays(36_500);

    private final FaultOptions options;
    private final Environment clock;
    private final long end;

    public FaultPolicy(FaultOptions options, Environment time) {
        this.options = options;
        this.clock = time;
        Instant now = Instant.now();
        Instant until = Objects.requireNonNullElse(options.until(), Instant.MAX);
        end = until.isAfter(now.plus(CENTURY))
                ? Long.MAX_VALUE
                : until.isAfter(now) ? time.now() + Duration.between(now, until).toNanos() : Long.MIN_VALUE;
    }

    @Override
    public void takeOver() {
        log.warn("Calls will get injected faults: {}", options);
    }

    @Override
    public void install(Plan plan) {
        if (stages(plan.method().name()).isEmpty()) {
            return;
        }
        Environment time = plan.environment();
        Telemetry telemetry = new Telemetry(plan, options);
        Stage fault = delayed(plan, telemetry, failed(telemetry));
        plan.addAfterRequest((call, next, reply) -> {
            if (!call.isCancelled() && clock.now() < end && isSwitchedOn() && time.random() < options.rate()) {
                fault.run(call, next, reply);
            } else {
                next.run(call, reply);
            }
        });
    }

    private Stage failed(Telemetry telemetry) {
        Status status = options.status();
        if (status == null) {
            return (call, next, reply) -> next.run(call, reply);
        }
        String own = status.getDescription();
        String description = own == null || own.isEmpty() ? "Injected fault" : own + " (injected fault)";
        // The origin is ANSWER, so that the outer stages treat it as they would a real failure.
        Outcome outcome = Outcome.of(status.withDescription(description), Outcome.Origin.ANSWER);
        Consumer<Status> refusals = telemetry.refusals("fault", "ballast.faults", "kind", "status");
        return (call, next, reply) -> {
            refusals.accept(outcome.status());
            reply.accept(outcome);
        };
    }

    private Stage delayed(Plan plan, Telemetry telemetry, Stage then) {
        Duration delay = options.delay();
        if (delay == null) {
            return then;
        }
        Environment time = plan.environment();
        Handoff handoff = plan.handoff(null);
        Runnable count = telemetry.counter("ballast.faults", "kind", "delay");
        return (call, next, reply) -> {
            count.run();
            Runnable resume = () -> then.run(call, next, reply);
            Pause.start(call, time, delay.toNanos(), reply, pause -> handoff.resume(call, pause, resume));
        };
    }

    private boolean isSwitchedOn() {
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
