package dev.ballast.benchmarks.fleet;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.time.Environment;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.TimeUnit;

/** What the Redis store does, for one key and in virtual time, behind a network of 0.25 to 1.25 ms each way. */
final class SimulatedStore implements RateLimitStore {
    /** The calls that have started in each period, by the store's own clock. */
    final List<Integer> started = new ArrayList<>();

    private final Environment time;
    private long periodEnds = -1;
    private int used;

    SimulatedStore(Environment time) {
        this.time = time;
    }

    /** A call between two periods would have used a permit after its time. */
    void callStarted() {
        if (time.now() >= periodEnds) {
            throw new IllegalStateException("A call started outside any period");
        }
        started.set(started.size() - 1, started.get(started.size() - 1) + 1);
    }

    @Override
    public CompletionStage<Lease> lease(String key, int limit, Duration period, int wanted) {
        CompletableFuture<Lease> answer = new CompletableFuture<>();
        travel(() -> {
            if (time.now() >= periodEnds) {
                periodEnds = time.now() + period.toNanos();
                used = 0;
                started.add(0);
            }
            Lease lease = new Lease(
                    Math.min(wanted, limit - used),
                    Duration.ofMillis(TimeUnit.NANOSECONDS.toMillis(periodEnds - time.now())));
            used += lease.permits();
            travel(() -> answer.complete(lease));
        });
        return answer;
    }

    private void travel(Runnable arrive) {
        time.schedule((long) (1e6 * (0.25 + time.random())), arrive);
    }
}
