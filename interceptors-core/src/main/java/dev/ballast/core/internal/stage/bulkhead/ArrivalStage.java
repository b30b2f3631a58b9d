package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.time.Environment;

/**
 * Stands before an adaptive bulkhead's permits. It counts each call, and sheds a backlog in the server's executor.
 * Interceptors run behind that queue and cannot shorten it, but a refusal takes no time, so refusing the calls that have
 * waited too long empties it.
 */
record ArrivalStage(
        BulkheadStage.Watched watched, BulkheadStage permits, Ranking ranking, Refusals refusals, Environment time)
        implements Stage {
    /** A shorter wait for the executor, in nanoseconds, is the usual hop between threads. */
    private static final long THREAD_HOP = 1_000_000;

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        AdaptiveLimit adaptive = watched.limit();
        MethodWatch method = watched.method();
        long now = time.now();
        double patience = adaptive.verdict().executorPatience();
        // A call waits for the executor twice: to be started, and with its request. Its age holds both waits but also
        // its upload, so the age counts only where the first wait, or an earlier loss, shows that there is a queue.
        long waited = call.root().waitedForThread() >= THREAD_HOP || Double.isFinite(patience)
                ? call.root().age()
                : 0;
        adaptive.arrived(method, call, waited, now);
        if (waited < THREAD_HOP) {
            permits.run(call, next, reply);
            return;
        }
        method.meter.delayed(waited);
        long left = call.deadline() - now;
        if (left < waited && left < adaptive.verdict().timeNeeded(method, waited)) {
            method.meter.lost();
            refusals.tooLate(reply);
            return;
        }
        Ranking.Claim claim =
                waited > BacklogRule.NOTICEABLE || Double.isFinite(patience) ? ranking.claim(call, method.light) : null;
        if (claim != null && waited / patience > claim.rank().allowance(adaptive.lastRefused)) {
            adaptive.lastRefused = claim.rank();
            claim.refund();
            method.meter.lost();
            refusals.noRoom(call, 0, reply);
        } else {
            permits.run(call, waited, claim, next, reply);
        }
    }
}
