package dev.ballast.core.internal.stage.timeout;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.TimeoutOptions;
import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.state.PolicyState;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.timelimit.TimeLimit;
import io.grpc.Status;
import java.util.List;

/** Cancels a call if the inner stages and the attempt together take longer than the timeout. */
public final class TimeoutPolicy implements Policy {
    private final TimeoutOptions options;
    private final boolean onlyWithoutDeadline;
    private final Outcome expired;
    private final PolicyState<TimeLimit> limits = new PolicyState<>();

    public TimeoutPolicy(TimeoutOptions options) {
        this(options, false);
    }

    /** If {@code onlyWithoutDeadline} is true, a call with a deadline of its own, however late, gets no timeout. */
    public TimeoutPolicy(TimeoutOptions options, boolean onlyWithoutDeadline) {
        this.options = options;
        this.onlyWithoutDeadline = onlyWithoutDeadline;
        String description = "Request timeout after " + options.duration().toMillis() + "ms";
        expired = Outcome.of(Status.DEADLINE_EXCEEDED.withDescription(description), Outcome.Origin.TIMEOUT);
    }

    @Override
    public void install(Plan plan) {
        if (plan.skips(options)) {
            return;
        }
        if (options.interrupt()) {
            plan.set(AttemptOption.INTERRUPT_ON_CANCEL, true);
        }
        plan.set(AttemptOption.HAS_TIMEOUT, true);
        MethodInfo method = plan.method();
        Telemetry telemetry = new Telemetry(plan, options);
        Runnable timeouts = telemetry.counter("ballast.timeouts");
        TimeLimit limit = limits.forSide(plan, () -> new TimeLimit(options.duration(), plan.environment()));
        Stage timed = limit.stage(expired, () -> {
            timeouts.run();
            telemetry.emit(() -> new ChainEvent.Timeout(method.side(), method.name(), options.duration()));
        });
        plan.addTimeLimit(onlyWithoutDeadline ? unlessDeadline(timed) : timed);
    }

    private static Stage unlessDeadline(Stage timed) {
        return (call, next, reply) -> {
            if (call.deadline() == Call.NO_DEADLINE) {
                timed.run(call, next, reply);
            } else {
                next.run(call, reply);
            }
        };
    }

    /** Returns the number of running timers, for tests that look for leaks. */
    public int timers() {
        return limits.all().stream().mapToInt(TimeLimit::timers).sum();
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("timeout");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
