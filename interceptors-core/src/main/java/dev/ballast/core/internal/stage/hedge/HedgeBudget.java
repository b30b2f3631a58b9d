package dev.ballast.core.internal.stage.hedge;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.TokenBucket;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/** Limits the hedges to one host. Responses earn tokens, a hedge costs one, and signs of overload pause hedging. */
final class HedgeBudget implements PerHost.State {
    private static final int CAPACITY = 20 * TokenBucket.TOKEN;
    private static final long MIN_PAUSE_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long MAX_PAUSE_NANOS = TimeUnit.MINUTES.toNanos(1);

    private final TokenBucket balance = new TokenBucket();
    private final AtomicLong pausedUntil = new AtomicLong(Long.MIN_VALUE);
    private final Environment time;

    HedgeBudget(Environment time) {
        this.time = time;
        earn(1);
    }

    @Override
    public boolean isIdle() {
        return time.now() >= pausedUntil.get();
    }

    void earn(double tokens) {
        balance.add((int) (tokens * TokenBucket.TOKEN + 1e-6), CAPACITY);
    }

    void pauseIfOverloaded(Outcome failure) {
        int pushback = Pushback.of(failure);
        if (pushback != Pushback.ABSENT || failure.code() == Status.Code.RESOURCE_EXHAUSTED) {
            long pause = Math.min(Math.max(TimeUnit.MILLISECONDS.toNanos(pushback), MIN_PAUSE_NANOS), MAX_PAUSE_NANOS);
            pausedUntil.accumulateAndGet(time.now() + pause, Math::max);
        }
    }

    /** Takes one token, unless hedging is paused or fewer than {@code reserve} tokens would remain. */
    boolean trySpend(int reserve) {
        return isIdle() && balance.tryTake(reserve);
    }
}
