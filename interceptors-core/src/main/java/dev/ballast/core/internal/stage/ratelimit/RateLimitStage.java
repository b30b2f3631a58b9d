package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.ObservedOptions;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.telemetry.Telemetry;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Refuses the calls beyond a rate, of every kind. The policy that installs it knows the user's key function. */
public final class RateLimitStage implements Stage {
    /** Gives a call's key, or null if it has none. It may throw. */
    @FunctionalInterface
    public interface Keys {
        @Nullable
        String of(Call call);
    }

    private static final Status UNCHECKED = Status.UNAVAILABLE.withDescription("Rate limit cannot be checked");

    private final Limiters limiters;
    private final Limiters.Terms terms;
    private final @Nullable SharedLimit shared;
    private final Keys keys;
    private final Errors errors;
    private final Consumer<Status> refusals;

    private RateLimitStage(
            Plan plan,
            ObservedOptions options,
            Limiters limiters,
            Limiters.Terms terms,
            @Nullable SharedLimit shared,
            Keys keys) {
        this.terms = terms;
        this.shared = shared;
        this.limiters = limiters;
        this.keys = keys;
        this.errors = plan.errors();
        this.refusals = new Telemetry(plan, options).refusals("rateLimit", "ballast.ratelimit.refusals");
    }

    /** {@code executor} is where a call goes on that has waited for the store. */
    public static void install(
            Plan plan,
            ObservedOptions options,
            Limiters limiters,
            Limiters.Terms terms,
            @Nullable Keys keys,
            @Nullable StoreLink store,
            @Nullable Executor executor) {
        SharedLimit shared = store == null ? null : new SharedLimit(store, terms, plan, executor);
        Stage stage = new RateLimitStage(plan, options, limiters, terms, shared, keys == null ? call -> null : keys);
        if (keys == null && store == null) {
            // A call that is refused at its start does not cost the parsing of its request.
            plan.add(stage);
        } else {
            plan.addAfterRequest((call, next, reply) -> call.threadContext().run(() -> stage.run(call, next, reply)));
        }
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        Outcome cancellation = call.cancellation();
        if (cancellation != null) {
            reply.accept(cancellation);
            return;
        }
        String key;
        try {
            key = keys.of(call);
        } catch (Throwable e) {
            reply.accept(errors.thrown(e));
            return;
        }
        Limiters.Limiter limiter = limiters.of(key, terms);
        // Keys without a place pass their common limit first, which bounds the keys that a caller can make the store
        // keep.
        boolean placed = limiter != limiters.overflow;
        long wait = shared != null && placed ? Leases.ADMITTED : limiter.tryAcquire(terms);
        if (shared == null || wait != Leases.ADMITTED) {
            go(wait, placed ? terms.refusal : terms.overflowRefusal, call, next, reply);
        } else {
            shared.decide(
                    call,
                    key,
                    placed ? limiter : null,
                    reply,
                    verdict -> go(verdict, terms.refusal, call, next, reply));
        }
    }

    private void go(long verdict, Status exceeded, Call call, Downstream next, Reply reply) {
        if (verdict == Leases.ADMITTED) {
            next.run(call, reply);
            return;
        }
        Status status = verdict == Leases.UNKNOWN ? UNCHECKED : exceeded;
        refusals.accept(status);
        reply.accept(Outcome.of(status, Outcome.Origin.REFUSAL, verdict == Leases.UNKNOWN ? null : pushback(verdict)));
    }

    /** Rounded up, so that nobody comes back early, and within the {@code int} that clients parse. */
    private static Metadata pushback(long nanos) {
        long millis = TimeUnit.NANOSECONDS.toMillis(nanos - 1) + 1;
        Metadata trailers = new Metadata();
        trailers.put(Pushback.KEY, Long.toString(Math.min(millis, Integer.MAX_VALUE)));
        return trailers;
    }
}
