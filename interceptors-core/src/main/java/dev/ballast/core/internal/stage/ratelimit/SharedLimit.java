package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Handoff;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.time.Environment;
import java.util.Locale;
import java.util.concurrent.Executor;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Decides by the store's count, and by the process's own where the store cannot be asked. */
final class SharedLimit {
    private final StoreLink link;
    private final Limiters.Terms terms;
    private final String side;
    private final Environment time;
    private final Handoff handoff;

    SharedLimit(StoreLink link, Limiters.Terms terms, Plan plan, @Nullable Executor executor) {
        this.terms = terms;
        this.link = link;
        this.side = plan.method().side().name().toLowerCase(Locale.ROOT);
        this.time = plan.environment();
        this.handoff = plan.handoff(executor);
    }

    /**
     * Gives {@code then} a verdict of {@link Leases}, unless the call is cancelled first, which {@code reply} hears.
     *
     * @param own the process's own limit; null if the call has passed it already
     */
    void decide(Call call, @Nullable String key, Limiters.@Nullable Limiter own, Reply reply, LongConsumer then) {
        Supplier<Leases> fresh = () -> new Leases(key == null ? side : side + ":" + Limiters.digest(key), link);
        Leases leases = own == null ? fresh.get() : own.leases(link, fresh);
        long known = leases.tryTake();
        if (known != Leases.UNKNOWN || link.isDown()) {
            link.probe();
            then.accept(withOwn(known, own));
            return;
        }
        Waiter waiter = reply::accept;
        long since = time.now();
        if (call.await(waiter)) {
            leases.await(new Leases.Claim() {
                @Override
                public boolean isCancelled() {
                    return call.isCancelled();
                }

                @Override
                public void decided(long stores) {
                    long verdict = withOwn(stores, own);
                    Runnable task = () -> {
                        call.root().queued(call, time.now() - since);
                        then.accept(verdict);
                    };
                    if (verdict == Leases.ADMITTED) {
                        handoff.resume(call, waiter, task);
                    } else {
                        time.runSoon(() -> {
                            if (call.resume(waiter)) {
                                call.threadContext().run(task);
                            }
                        });
                    }
                }
            });
        }
    }

    private long withOwn(long stores, Limiters.@Nullable Limiter own) {
        if (stores > 0 || (stores == Leases.UNKNOWN && link.terms.strict())) {
            return stores;
        }
        // The process always counts, so that it does not start from zero when the store goes down.
        long alone = own == null ? Leases.ADMITTED : own.tryAcquire(terms);
        return stores == Leases.UNKNOWN ? alone : stores;
    }
}
