package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Status;
import java.util.concurrent.atomic.LongAdder;

/** Counts what one method's calls do. Any thread may write, without a lock once the baseline is known. */
final class MethodMeter {
    /**
     * The first baseline is the mean of so many calls that started with too few in flight for a backlog. Those have
     * hardly queued, even in an overload, whereas the first calls to end are merely the quickest.
     */
    static final int PILOTS = 5;

    /** A failure within this share of the baseline has not waited for a worker or kept one busy. */
    private static final double NO_WORK = 0.1;

    final PermitQueue.Holder holder = new PermitQueue.Holder();

    /** The CPU time of its handlers since {@link CpuWatch} last took it. */
    final LongAdder cpuNanos = new LongAdder();

    private final LongAdder offered = new LongAdder();
    private final LongAdder delayed = new LongAdder();
    private final LongAdder delay = new LongAdder();
    private final LongAdder lost = new LongAdder();
    private final LongAdder prompt = new LongAdder();
    private final LongAdder late = new LongAdder();
    private final LongAdder failed = new LongAdder();
    private final LongAdder timedOut = new LongAdder();
    private final LongAdder held = new LongAdder();

    // Guarded by this object's lock.
    private int pilots;
    private double pilotNanos;

    /** Whether the backend finished the call, with any result, before its caller or its timeout gave up. */
    static boolean isAnswer(Outcome outcome) {
        return outcome.code() != Status.Code.CANCELLED && outcome.code() != Status.Code.DEADLINE_EXCEEDED;
    }

    /**
     * Whether a call was turned down before it gave the backend any work, as an invalid request is. Such calls count
     * nowhere, since many of them would hide the state of the others.
     */
    static boolean isDismissed(Outcome outcome, long nanos, double baseline) {
        boolean byAStage = outcome.origin() == Outcome.Origin.CALLER || outcome.origin() == Outcome.Origin.REFUSAL;
        return !outcome.isOk() && isAnswer(outcome) && (byAStage || nanos < NO_WORK * baseline);
    }

    void offered() {
        offered.increment();
    }

    void delayed(long executorNanos) {
        delayed.increment();
        delay.add(executorNanos);
    }

    /** Takes back the counts of a call that {@link #isDismissed}. */
    void dismissed(boolean hasWaited, long executorNanos) {
        offered.decrement();
        if (hasWaited) {
            delayed.decrement();
            delay.add(-executorNanos);
        }
    }

    void lost() {
        lost.increment();
    }

    /** A call has held its permit for so long. {@code runningAtStart} counts the method's calls, with this one. */
    void ended(Outcome outcome, long nanos, int runningAtStart, double baseline) {
        boolean answered = isAnswer(outcome);
        boolean slow = nanos > MethodStats.SLOW * baseline;
        if (baseline == 0 && answered) {
            slow = false;
            // Where the first calls hang, there may never be few in flight again.
            if (runningAtStart <= BacklogRule.FEWEST_STANDING || timedOut.sum() > 0) {
                addPilot(nanos);
            }
        }
        held.add(nanos);
        if (outcome.isOk()) {
            (slow ? late : prompt).increment();
        } else {
            (slow && !answered ? timedOut : failed).increment();
        }
    }

    private synchronized void addPilot(long nanos) {
        if (pilots < PILOTS) {
            pilots++;
            pilotNanos += nanos;
        }
    }

    /** Zero until enough calls have been answered. */
    synchronized double firstBaseline() {
        return pilots < PILOTS ? 0 : Math.max(1, pilotNanos / pilots);
    }

    /** No count is lower than it was in {@code before}, although calls have been taken back since. */
    Counts total(Counts before) {
        return new Counts(
                Math.max(before.offered(), offered.sum()),
                Math.max(before.delayed(), delayed.sum()),
                Math.max(before.delay(), delay.sum()),
                lost.sum(),
                prompt.sum(),
                late.sum(),
                failed.sum(),
                timedOut.sum(),
                held.sum());
    }
}
