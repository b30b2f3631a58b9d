package dev.ballast.core.internal.stage.bulkhead;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A sample of the calls that start under one limit. It is judged only when nearly all of them have ended, since the
 * first calls to end are the quick ones. Thread-safe.
 */
final class Round {
    /** Calls after which a round takes no more. Their mean is then good to about a tenth. */
    private static final double ENOUGH = 100;

    /** The calls that it makes do with once it has been open for {@link #PATIENCE}. */
    private static final double FEWEST = 16;

    /** The share of a call's budget after which few calls are enough. A search must fit into two or three budgets. */
    private static final double PATIENCE = 0.1;

    /** The share of the calls that must have ended. The rest count with their age, so one that hangs delays nothing. */
    private static final double COMPLETE = 0.9;

    /** When it began. */
    final long since;

    private final List<Sample> samples = new ArrayList<>();
    private double weights;
    private double work;
    private double squaredWork;
    private double endedWork;
    private boolean closed;

    Round(long since) {
        this.since = since;
    }

    /** One call. Its work is its baseline, times its weight in the limit. */
    final class Sample {
        private final MethodStats method;
        private final double weight;
        private final double inFlight;
        private final long start;
        private long end = Long.MAX_VALUE;
        private boolean unanswered;

        private Sample(MethodStats method, double weight, double inFlight, long start) {
            this.method = method;
            this.weight = weight;
            this.inFlight = inFlight;
            this.start = start;
        }

        private double work() {
            return weight * method.baseline();
        }

        /** The call has given the backend no work, so another takes its place. */
        void discard() {
            synchronized (Round.this) {
                samples.remove(this);
                count(-1);
                closed = false;
            }
        }

        private void count(int sign) {
            weights += sign * weight;
            work += sign * work();
            squaredWork += sign * work() * work();
        }

        void ended(long now, boolean answered) {
            synchronized (Round.this) {
                end = now;
                unanswered = !answered;
                endedWork += work();
            }
        }
    }

    /** Null if the round takes no more calls, or if this one got its permit before the round, under another limit. */
    synchronized @Nullable Sample add(MethodStats method, double weight, double inFlight, long now) {
        if (closed || now < since) {
            return null;
        }
        Sample sample = new Sample(method, weight, inFlight, now);
        samples.add(sample);
        sample.count(1);
        return sample;
    }

    /** Null until the round is complete. */
    synchronized LimitRule.@Nullable Measurement measure(long now, double budget, double limit) {
        if (samples.isEmpty()) {
            return null;
        }
        double age = now - samples.get(0).start;
        // Kish's effective sample size: many quick calls do not make up for too few slow ones.
        double size = work * work / squaredWork;
        closed |= (weights >= limit / 2 && size >= (age < PATIENCE * budget ? ENOUGH : FEWEST)) || age >= budget / 2;
        // Calls without a deadline may never end, so a round waits no longer than a deadline would have let it.
        if (!closed || (endedWork < COMPLETE * work && age < 2 * budget)) {
            return null;
        }
        double inFlight = 0;
        double time = 0;
        double answeredWork = 0;
        double leastWork = 0;
        for (Sample sample : samples) {
            inFlight += sample.inFlight * sample.work();
            time += sample.weight * Math.max(1, Math.min(now, sample.end) - sample.start);
            answeredWork += sample.unanswered ? 0 : sample.work();
            leastWork += sample.weight * sample.method.lowestBaseline();
        }
        return new LimitRule.Measurement(
                inFlight / work, time / answeredWork, leastWork / work, time / weights / budget);
    }
}
