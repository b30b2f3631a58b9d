package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Status;
import java.util.concurrent.atomic.LongAdder;

/** Counts one method's calls. Any thread may write, and takes no lock once the baseline is known. */
final class MethodCounters {
    /**
     * The first baseline is the mean latency of this many calls that started with too few in flight for a backlog.
     * Those have hardly queued, even in an overload, whereas the first calls to end are biased towards the fastest.
     */
    static final int INITIAL_CALLS = 5;

    /** A call that fails within this share of the baseline has neither waited for a worker nor kept one busy. */
    private static final double MAX_TRIVIAL_BASELINE_SHARE = 0.1;

    final PermitQueue.MethodPermits permits = new PermitQueue.MethodPermits();

    /** The handlers' CPU time since {@link CpuMonitor} last read it. */
    final LongAdder cpuNanos = new LongAdder();

    private final LongAdder arrived = new LongAdder();
    private final LongAdder delayed = new LongAdder();
    private final LongAdder executorWait = new LongAdder();
    private final LongAdder lost = new LongAdder();
    private final LongAdder fast = new LongAdder();
    private final LongAdder slow = new LongAdder();
    private final LongAdder failed = new LongAdder();
    private final LongAdder timedOut = new LongAdder();
    private final LongAdder permitNanos = new LongAdder();

    // Guarded by this.
    private int initialCalls;
    private double initialNanos;

    /** True if the call ended, with any result, before it was cancelled or timed out. */
    static boolean isAnswer(Outcome outcome) {
        return outcome.code() != Status.Code.CANCELLED && outcome.code() != Status.Code.DEADLINE_EXCEEDED;
    }

    /**
     * True if a call failed before it gave the backend any work, as an invalid request does. Such calls are not
     * counted, since many of them would distort the measurements of the others.
     */
    static boolean isTrivialFailure(Outcome outcome, long nanos, double baseline) {
        boolean refusedByStage =
                outcome.origin() == Outcome.Origin.CALLER || outcome.origin() == Outcome.Origin.REFUSAL;
        return !outcome.isOk()
                && isAnswer(outcome)
                && (refusedByStage || nanos < MAX_TRIVIAL_BASELINE_SHARE * baseline);
    }

    void arrived() {
        arrived.increment();
    }

    void delayed(long executorNanos) {
        delayed.increment();
        executorWait.add(executorNanos);
    }

    /** Removes a {@linkplain #isTrivialFailure trivial failure} from the counts. */
    void uncount(boolean hasWaited, long executorNanos) {
        arrived.decrement();
        if (hasWaited) {
            delayed.decrement();
            executorWait.add(-executorNanos);
        }
    }

    void lost() {
        lost.increment();
    }

    /** Counts a call that held its permit for {@code nanos}. {@code inFlightAtStart} includes the call itself. */
    void ended(Outcome outcome, long nanos, int inFlightAtStart, double baseline) {
        boolean answered = isAnswer(outcome);
        boolean isSlow = nanos > MethodStats.SLOW_FACTOR * baseline;
        if (baseline == 0 && answered) {
            isSlow = false;
            // If the first calls hang, the number in flight may never be low again, so after a timeout any call counts.
            if (inFlightAtStart <= BacklogRule.MIN_BACKLOG_CALLS || timedOut.sum() > 0) {
                addInitialCall(nanos);
            }
        }
        permitNanos.add(nanos);
        if (outcome.isOk()) {
            (isSlow ? slow : fast).increment();
        } else {
            (isSlow && !answered ? timedOut : failed).increment();
        }
    }

    private synchronized void addInitialCall(long nanos) {
        if (initialCalls < INITIAL_CALLS) {
            initialCalls++;
            initialNanos += nanos;
        }
    }

    /** Returns zero until enough calls have been answered. */
    synchronized double firstBaseline() {
        return initialCalls < INITIAL_CALLS ? 0 : Math.max(1, initialNanos / initialCalls);
    }

    /** Returns the totals. None is lower than in {@code previous}, even if calls were uncounted since. */
    CallCounts total(CallCounts previous) {
        return new CallCounts(
                Math.max(previous.arrived(), arrived.sum()),
                Math.max(previous.delayed(), delayed.sum()),
                Math.max(previous.executorWait(), executorWait.sum()),
                lost.sum(),
                fast.sum(),
                slow.sum(),
                failed.sum(),
                timedOut.sum(),
                permitNanos.sum());
    }
}
