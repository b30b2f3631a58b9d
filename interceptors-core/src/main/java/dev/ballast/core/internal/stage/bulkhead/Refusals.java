package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pause;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Pushback;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Refuses one method's calls, and reports each refusal to the metrics and the listener. */
final class Refusals {
    private static final Outcome OVERLOADED = Pushback.stopAtThisReplica(outcome("overloaded"));
    private static final Outcome TOO_LATE = Pushback.stop(outcome("too little time is left"));

    private final Outcome full;
    private final Outcome waitedTooLong;
    private final long maxWaitNanos;
    private final @Nullable AdaptiveLimit adaptive;
    private final Environment time;
    private final Consumer<Status> report;

    Refusals(Plan plan, BulkheadOptions options, @Nullable AdaptiveLimit adaptive, Telemetry telemetry) {
        Duration maxWait = options.maxWait();
        Outcome noPermit = maxWait == null ? OVERLOADED : outcome("no permit within " + maxWait.toMillis() + "ms");
        boolean fixed = !Boolean.TRUE.equals(options.adaptive());
        this.full = fixed
                ? outcome("active: %1$s/%1$s, queued: %2$s/%2$s".formatted(options.capacity(), options.queueSize()))
                : OVERLOADED;
        this.waitedTooLong = fixed ? noPermit : Pushback.stopAtThisReplica(noPermit);
        this.maxWaitNanos = maxWait == null ? Long.MAX_VALUE : maxWait.toNanos();
        this.adaptive = adaptive;
        this.time = plan.environment();
        this.report = telemetry.refusals("bulkhead", "ballast.bulkhead.refusals");
    }

    private static Outcome outcome(String why) {
        Status status = Status.RESOURCE_EXHAUSTED.withDescription("Bulkhead capacity exceeded (" + why + ")");
        return Outcome.of(status, Outcome.Origin.REFUSAL);
    }

    /** Marks a timeout in the queue as a refusal. The backend is not to blame, so no outer breaker may count it. */
    static Outcome whileWaiting(Outcome cancellation) {
        boolean timedOut = cancellation.origin() == Outcome.Origin.TIMEOUT
                || cancellation.origin() == Outcome.Origin.ATTEMPT_TIMEOUT;
        return timedOut ? cancellation.withOrigin(Outcome.Origin.REFUSAL) : cancellation;
    }

    /**
     * Refuses a call for which there is no room. During a {@link ClosedLoopRule} test the refusal is held back, within
     * {@code queueSize} and {@code maxWait}, and for at most half of the call's remaining time.
     */
    void noRoom(Call call, long waitedNanos, Reply reply) {
        AdaptiveLimit limit = adaptive;
        long nanos = limit == null ? 0 : holdNanos(limit.lastReview().holdRefusalsUntil(), call, waitedNanos);
        if (limit == null || nanos <= 0 || !limit.tryHoldRefusal()) {
            refuse(full, reply);
            return;
        }
        Reply cancelled = outcome -> {
            limit.releaseHeldRefusal();
            reply.accept(whileWaiting(outcome));
        };
        Pause.start(call, time, nanos, cancelled, pause -> {
            if (call.resume(pause)) {
                limit.releaseHeldRefusal();
                call.threadContext().run(() -> refuse(full, reply));
            }
        });
    }

    private long holdNanos(long until, Call call, long waitedNanos) {
        if (until == 0) {
            return 0;
        }
        long now = time.now();
        long timeLeft =
                call.deadline() == Call.NO_DEADLINE ? (long) AdaptiveLimit.DEFAULT_BUDGET_NANOS : call.deadline() - now;
        return Math.min(Math.min(until - now, timeLeft / 2), maxWaitNanos - waitedNanos);
    }

    void tooLate(Reply reply) {
        refuse(TOO_LATE, reply);
    }

    void waitedTooLong(Reply reply) {
        refuse(waitedTooLong, reply);
    }

    private void refuse(Outcome why, Reply reply) {
        report.accept(why.status());
        reply.accept(why);
    }
}
