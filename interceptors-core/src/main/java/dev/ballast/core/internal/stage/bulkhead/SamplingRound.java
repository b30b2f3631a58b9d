package dev.ballast.core.internal.stage.bulkhead;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A latency sample of the calls that start under one value of the limit. It is evaluated only when nearly all of them
 * have ended, since the first calls to end are the fastest. Thread-safe.
 */
final class SamplingRound {
    /** The mean of this many calls is accurate to about 10 %. */
    private static final double TARGET_SAMPLES = 100;

    private static final double MIN_SAMPLES = 16;

    /** After this share of a budget, {@link #MIN_SAMPLES} are enough, since a search must fit in 2 to 3 budgets. */
    private static final double TARGET_BUDGET_SHARE = 0.1;

    /** The remaining calls count with their current age, so that a hung call does not delay the round. */
    private static final double MIN_ENDED_SHARE = 0.9;

    final long since;

    private final List<Sample> samples = new ArrayList<>();
    private double weights;
    private double work;
    private double squaredWork;
    private double endedWork;
    private boolean closed;

    SamplingRound(long since) {
        this.since = since;
    }

    /** One sampled call. Its work is its method's baseline times its weight. */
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

        /** Removes a call that gave the backend no work, and reopens the round for another. */
        void discard() {
            synchronized (SamplingRound.this) {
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
            synchronized (SamplingRound.this) {
                end = now;
                unanswered = !answered;
                endedWork += work();
            }
        }
    }

    /** Returns null if the round is closed, or if the call got its permit before the round, under another limit. */
    synchronized @Nullable Sample add(MethodStats method, double weight, double inFlight, long now) {
        if (closed || now < since) {
            return null;
        }
        Sample sample = new Sample(method, weight, inFlight, now);
        samples.add(sample);
        sample.count(1);
        return sample;
    }

    /** Returns null until the round is complete. */
    synchronized LimitRule.@Nullable Measurement measure(long now, double budget, double limit) {
        if (samples.isEmpty()) {
            return null;
        }
        double age = now - samples.get(0).start;
        // Kish's effective sample size: many fast calls do not make up for too few slow ones.
        double effectiveSize = work * work / squaredWork;
        double neededSize = age < TARGET_BUDGET_SHARE * budget ? TARGET_SAMPLES : MIN_SAMPLES;
        closed |= (weights >= limit / 2 && effectiveSize >= neededSize) || age >= budget / 2;
        // Calls without a deadline may never end, so a round waits for at most two budgets.
        if (!closed || (endedWork < MIN_ENDED_SHARE * work && age < 2 * budget)) {
            return null;
        }
        double inFlight = 0;
        double time = 0;
        double answeredWork = 0;
        double minWork = 0;
        for (Sample sample : samples) {
            inFlight += sample.inFlight * sample.work();
            time += sample.weight * Math.max(1, Math.min(now, sample.end) - sample.start);
            answeredWork += sample.unanswered ? 0 : sample.work();
            minWork += sample.weight * sample.method.minBaseline();
        }
        return new LimitRule.Measurement(inFlight / work, time / answeredWork, minWork / work, time / weights / budget);
    }
}
