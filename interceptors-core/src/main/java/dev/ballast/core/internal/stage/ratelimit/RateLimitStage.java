package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.ObservedOptions;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.stage.retry.Pushback;
import dev.ballast.core.internal.telemetry.Telemetry;
import io.grpc.Metadata;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Refuses the calls beyond a rate, of every kind. The policy that installs it knows the user's key function. */
public final class RateLimitStage implements Stage {
    /** Gives a call's key, or null if it has none. It may throw. */
    @FunctionalInterface
    public interface Keys {
        @Nullable
        String of(Call call);
    }

    private final Limiters limiters;
    private final Keys keys;
    private final MethodInfo method;
    private final Errors errors;
    private final Telemetry telemetry;
    private final Runnable refusals;

    private RateLimitStage(Plan plan, ObservedOptions options, Limiters limiters, Keys keys) {
        this.limiters = limiters;
        this.keys = keys;
        this.method = plan.method();
        this.errors = plan.errors();
        this.telemetry = new Telemetry(plan, options);
        this.refusals = telemetry.counter("ballast.ratelimit.refusals");
    }

    public static void install(Plan plan, ObservedOptions options, Limiters limiters, @Nullable Keys keys) {
        if (keys == null) {
            // A call that is refused at its start does not cost the parsing of its request.
            plan.add(new RateLimitStage(plan, options, limiters, call -> null));
        } else {
            Stage stage = new RateLimitStage(plan, options, limiters, keys);
            plan.addAfterRequest((call, next, reply) -> call.ambient().run(() -> stage.run(call, next, reply)));
        }
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        Outcome cancellation = call.cancellation();
        Outcome failure = cancellation != null ? cancellation : admit(call);
        if (failure == null) {
            next.run(call, reply);
        } else {
            reply.accept(failure);
        }
    }

    /** Null if the call may go on. */
    private @Nullable Outcome admit(Call call) {
        String key;
        try {
            key = keys.of(call);
        } catch (Throwable e) {
            return errors.thrown(e);
        }
        Limiters.Limiter limiter = limiters.of(key);
        long wait = limiter.tryAcquire();
        if (wait == 0) {
            return null;
        }
        Metadata trailers = pushback(wait);
        refusals.run();
        telemetry.emit(() -> new ChainEvent.Refusal(method.side(), method.name(), "rateLimit", limiter.refusal));
        return Outcome.of(limiter.refusal, Outcome.Origin.REFUSAL, trailers);
    }

    /** Rounded up, so that nobody comes back early, and within the {@code int} that clients parse. */
    private static Metadata pushback(long nanos) {
        long millis = TimeUnit.NANOSECONDS.toMillis(nanos - 1) + 1;
        Metadata trailers = new Metadata();
        trailers.put(Pushback.KEY, Long.toString(Math.min(millis, Integer.MAX_VALUE)));
        return trailers;
    }
}
