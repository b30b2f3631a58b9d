package dev.ballast.benchmarks.simulation;

import com.netflix.concurrency.limits.Limit;
import com.netflix.concurrency.limits.Limiter;
import com.netflix.concurrency.limits.limiter.SimpleLimiter;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;

/** Netflix's limiter, used as its own server interceptor uses it. */
final class NetflixLimiter implements Endpoint {
    static final Outcome REFUSED =
            Outcome.of(Status.UNAVAILABLE.withDescription("Server concurrency limit reached"), Outcome.Origin.ANSWER);

    private final Limiter<Request> limiter;
    private final Environment time;
    private final Endpoint handler;
    private final boolean blocks;

    NetflixLimiter(Limit limit, Environment time, Endpoint handler, boolean blocks) {
        // Vegas throws for a call that took no time, as no real one does.
        AtomicLong clock = new AtomicLong();
        this.limiter = SimpleLimiter.newBuilder()
                .limit(limit)
                .nanoClock(() -> clock.updateAndGet(last -> Math.max(last + 1, time.now())))
                .build();
        this.time = time;
        this.handler = handler;
        this.blocks = blocks;
    }

    @Override
    public void call(Request request, Reply reply) {
        Limiter.Listener permit = limiter.acquire(request).orElse(null);
        if (permit == null) {
            reply.accept(REFUSED);
            return;
        }
        // A cancellation reaches the interceptor only when the handler has returned.
        AtomicBoolean held = new AtomicBoolean(true);
        Environment.Scheduled timer = blocks
                ? () -> {}
                : time.schedule(request.deadline() - time.now(), () -> {
                    held.set(false);
                    permit.onDropped();
                });
        handler.call(request, outcome -> {
            timer.cancel();
            if (held.get() && outcome.code() == Status.Code.DEADLINE_EXCEEDED) {
                permit.onDropped();
            } else if (held.get()) {
                permit.onSuccess();
            }
            reply.accept(outcome);
        });
    }
}
