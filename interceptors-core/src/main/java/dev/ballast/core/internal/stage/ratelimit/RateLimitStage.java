package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Handoff;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.stage.ratelimit.Limiters.Limiter;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Locale;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Refuses calls that exceed a rate limit. The store's count decides; without a working store, the local count does. */
public final class RateLimitStage implements Stage {
    private static final Status STORE_UNAVAILABLE = Status.UNAVAILABLE.withDescription("Rate limit cannot be checked");

    private final Limiters limiters;
    private final Limiters.Limit limit;
    private final Function<Call, @Nullable String> keyFunction;
    private final @Nullable StoreLink store;
    private final String side;
    private final Environment time;
    private final Handoff handoff;
    private final Errors errors;
    private final Consumer<Status> refusals;

    /** {@code keyFunction} may throw, or return null for no key. {@code executor} resumes calls that had to wait. */
    public RateLimitStage(
            Plan plan,
            Telemetry telemetry,
            Limiters limiters,
            Limiters.Limit limit,
            Function<Call, @Nullable String> keyFunction,
            @Nullable StoreLink store,
            @Nullable Executor executor) {
        this.limiters = limiters;
        this.limit = limit;
        this.keyFunction = keyFunction;
        this.store = store;
        this.side = plan.method().side().name().toLowerCase(Locale.ROOT);
        this.time = plan.environment();
        this.handoff = plan.handoff(executor);
        this.errors = plan.errors();
        this.refusals = telemetry.refusals("rateLimit", "ballast.ratelimit.refusals");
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
            key = keyFunction.apply(call);
        } catch (Throwable e) {
            reply.accept(errors.thrown(e));
            return;
        }
        Limiter limiter = limiters.of(key, limit);
        // Keys beyond maxKeys must pass their common local limit first. That bounds the number of keys that a caller
        // can make the store keep.
        boolean overflow = limiter == limiters.overflow;
        PermitDecision local = store == null || overflow ? limiter.tryAcquire(limit) : PermitDecision.ADMITTED;
        if (store == null || local instanceof PermitDecision.Refused) {
            apply(local, overflow ? limit.overflowRefusal : limit.refusal, call, next, reply);
        } else {
            runWithStore(store, key, overflow ? null : limiter, call, next, reply);
        }
    }

    /** {@code local} is the process's own limiter for the key, or null if the call has already passed it. */
    private void runWithStore(
            StoreLink link, @Nullable String key, @Nullable Limiter local, Call call, Downstream next, Reply reply) {
        Supplier<Leases> create = () -> new Leases(key == null ? side : side + ":" + Limiters.digest(key, 0), link);
        Leases leases = local == null ? create.get() : local.leases(link, create);
        PermitDecision immediate = leases.tryTake();
        if (!(immediate instanceof PermitDecision.Unknown) || link.isDown()) {
            link.probe();
            apply(combine(link, immediate, local), limit.refusal, call, next, reply);
            return;
        }
        Waiter waiter = reply::accept;
        long waitingSince = time.now();
        if (!call.await(waiter)) {
            return;
        }
        leases.await(call, fromStore -> {
            PermitDecision decision = combine(link, fromStore, local);
            Runnable task = () -> {
                call.root().recordQueueWait(call, time.now() - waitingSince);
                apply(decision, limit.refusal, call, next, reply);
            };
            if (decision instanceof PermitDecision.Admitted) {
                handoff.resume(call, waiter, task);
            } else {
                time.runSoon(() -> {
                    if (call.resume(waiter)) {
                        call.threadContext().run(task);
                    }
                });
            }
        });
    }

    /** Returns the store's decision, or the local limiter's if the store gave none and the options allow that. */
    private PermitDecision combine(StoreLink link, PermitDecision fromStore, @Nullable Limiter local) {
        boolean unknown = fromStore instanceof PermitDecision.Unknown;
        if (fromStore instanceof PermitDecision.Refused || (unknown && link.config.refuseWithoutStore())) {
            return fromStore;
        }
        // The local limiter counts even while the store works, so that it does not start from zero in an outage.
        PermitDecision fromLocal = local == null ? PermitDecision.ADMITTED : local.tryAcquire(limit);
        return unknown ? fromLocal : fromStore;
    }

    private void apply(PermitDecision decision, Status exceeded, Call call, Downstream next, Reply reply) {
        if (decision instanceof PermitDecision.Admitted) {
            next.run(call, reply);
        } else if (decision instanceof PermitDecision.Refused refused) {
            refusals.accept(exceeded);
            reply.accept(Outcome.of(exceeded, Outcome.Origin.REFUSAL, pushback(refused.nanosUntilNextPeriod())));
        } else {
            refusals.accept(STORE_UNAVAILABLE);
            reply.accept(Outcome.of(STORE_UNAVAILABLE, Outcome.Origin.REFUSAL));
        }
    }

    /** Rounds the wait up, so that no client retries too early, and caps it at the {@code int} that clients parse. */
    private static Metadata pushback(long nanos) {
        long millis = TimeUnit.NANOSECONDS.toMillis(nanos - 1) + 1;
        Metadata trailers = new Metadata();
        trailers.put(Pushback.KEY, Long.toString(Math.min(millis, Integer.MAX_VALUE)));
        return trailers;
    }
}
