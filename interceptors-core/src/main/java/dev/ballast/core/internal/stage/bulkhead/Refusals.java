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

/** The ways in which a bulkhead turns away one method's calls, and counts that. */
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

    /** Time that ran out before a permit came says nothing of the backend, so it must not trip an outer breaker. */
    static Outcome whileWaiting(Outcome cancellation) {
        boolean timedOut = cancellation.origin() == Outcome.Origin.TIMEOUT
                || cancellation.origin() == Outcome.Origin.ATTEMPT_TIMEOUT;
        return timedOut ? cancellation.withOrigin(Outcome.Origin.REFUSAL) : cancellation;
    }

    /**
     * There is no room for a call that has {@code waited} so many nanoseconds. During a {@link ClosedLoopRule} test the
     * refusal is held back, within the bounds of any other wait and for at most half the time left.
     */
    void noRoom(Call call, long waited, Reply reply) {
        AdaptiveLimit limit = adaptive;
        long nanos = limit == null ? 0 : holdNanos(limit.verdict().holdRefusalsUntil(), call, waited);
        if (limit == null || nanos <= 0 || !limit.tryHoldRefusal()) {
            refuse(full, reply);
            return;
        }
        Reply cancelled = outcome -> {
            limit.refusalIsNoLongerHeld();
            reply.accept(whileWaiting(outcome));
        };
        Pause.start(call, time, nanos, cancelled, pause -> {
            if (call.resume(pause)) {
                limit.refusalIsNoLongerHeld();
                call.threadContext().run(() -> refuse(full, reply));
            }
        });
    }

    private long holdNanos(long until, Call call, long waited) {
        if (until == 0) {
            return 0;
        }
        long now = time.now();
        long left = call.deadline() == Call.NO_DEADLINE
                ? (long) AdaptiveLimit.BUDGET_WITHOUT_DEADLINE
                : call.deadline() - now;
        return Math.min(Math.min(until - now, left / 2), maxWaitNanos - waited);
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
