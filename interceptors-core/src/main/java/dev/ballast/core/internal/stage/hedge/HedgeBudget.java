package dev.ballast.core.internal.stage.hedge;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.TokenBucket;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/** The hedges that one server can be sent: answers earn them, and a sign of overload stops them for a while. */
final class HedgeBudget implements PerHost.State {
    private static final int CAPACITY = 20 * TokenBucket.TOKEN;
    private static final long SHORTEST_PAUSE = TimeUnit.SECONDS.toNanos(1);
    private static final long LONGEST_PAUSE = TimeUnit.MINUTES.toNanos(1);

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

    /** An answer earns this share of a hedge. */
    void earn(double share) {
        balance.add((int) (share * TokenBucket.TOKEN + 1e-6), CAPACITY);
    }

    void failed(Outcome failure) {
        int pushback = Pushback.of(failure);
        if (pushback != Pushback.ABSENT || failure.code() == Status.Code.RESOURCE_EXHAUSTED) {
            long pause = Math.min(Math.max(TimeUnit.MILLISECONDS.toNanos(pushback), SHORTEST_PAUSE), LONGEST_PAUSE);
            pausedUntil.accumulateAndGet(time.now() + pause, Math::max);
        }
    }

    /** Pays for a hedge, if that leaves so many. */
    boolean spend(int kept) {
        return isIdle() && balance.tryTake(kept);
    }
}
