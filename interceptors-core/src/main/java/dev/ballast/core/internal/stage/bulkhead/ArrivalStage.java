package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.time.Environment;

/**
 * Runs in front of an adaptive {@link BulkheadStage}. It counts each call, and sheds a backlog in the server's
 * executor. Interceptors run behind that queue, so, like CoDel, this stage judges a call by its queueing time as it
 * leaves the queue. A refusal takes almost no time, so refusing the calls that waited too long drains the queue.
 */
record ArrivalStage(
        BulkheadStage.AdaptiveMethod adaptive,
        BulkheadStage bulkhead,
        Ranker ranker,
        Refusals refusals,
        Environment time)
        implements Stage {
    /** A shorter wait is the normal cost of switching threads, and is ignored. */
    private static final long MIN_EXECUTOR_WAIT_NANOS = 1_000_000;

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        AdaptiveLimit limit = adaptive.limit();
        MethodState method = adaptive.method();
        long now = time.now();
        double maxWait = limit.lastReview().maxExecutorWait();
        // A call waits for the executor twice: to start, and to deliver its request. Its age includes both waits but
        // also the upload, so we use the age only if the first wait, or an earlier lost call, shows a queue.
        long executorWait = call.root().executorWaitNanos() >= MIN_EXECUTOR_WAIT_NANOS || Double.isFinite(maxWait)
                ? call.root().ageNanos()
                : 0;
        limit.arrived(method, call, executorWait, now);
        if (executorWait < MIN_EXECUTOR_WAIT_NANOS) {
            bulkhead.run(call, next, reply);
            return;
        }
        method.counters.delayed(executorWait);
        long timeLeft = call.deadline() - now;
        if (timeLeft < executorWait && timeLeft < limit.lastReview().timeNeeded(method, executorWait)) {
            method.counters.lost();
            refusals.tooLate(reply);
            return;
        }
        Ranker.Ticket ticket = executorWait > BacklogRule.MIN_BACKLOG_NANOS || Double.isFinite(maxWait)
                ? ranker.ticket(call, method.belowFairShare)
                : null;
        if (ticket != null && executorWait / maxWait > ticket.rank().waitFactor(limit.lastRefused)) {
            limit.lastRefused = ticket.rank();
            ticket.refund();
            method.counters.lost();
            refusals.noRoom(call, 0, reply);
        } else {
            bulkhead.run(call, executorWait, ticket, next, reply);
        }
    }
}
