package dev.ballast.core.internal.stage.bulkhead;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.function.ToDoubleBiFunction;
import java.util.function.ToDoubleFunction;

/**
 * What the calls that ended in a span of time show. Times are compared method by method, so that a change in the mix
 * of fast and slow methods is no signal.
 *
 * <p>There are two ways to take a mean time. The <i>plain</i> mean of the calls that ended is exact where all take about
 * as long. Where they differ, it errs while the concurrency changes, since the quick ones end first. The time for which
 * permits were out, over the calls that ended, has no such bias, but jumps where calls of equal length end in batches.
 * So the spread decides how much each counts.
 */
final class Window {
    private final Map<Baseline, Tally> methods = new LinkedHashMap<>();
    private final Tally all = new Tally();
    private double runningAtStart;
    private double permitTime;
    private long span;
    private int ended;
    private final double knownSpread;

    /** Of the calls that ended since a time, those that count. A queue hides the work's spread, so the known one is given. */
    Window(Sample last, long since, double knownSpread, Predicate<Sample> counts) {
        this.knownSpread = knownSpread;
        span = last.end() - since;
        ended = last.count();
        for (Sample sample = last; sample != null; sample = sample.earlier()) {
            Sample earlier = sample.earlier();
            permitTime += (double) sample.runningAtEnd()
                    * (sample.end() - (earlier == null ? Math.max(since, sample.start()) : earlier.end()));
            if (counts.test(sample)) {
                methods.computeIfAbsent(sample.method(), method -> new Tally()).add(sample);
                all.add(sample);
                runningAtStart += sample.runningAtStart();
            }
        }
    }

    /** Takes in the calls of another window. */
    Window add(Window other) {
        other.methods.forEach((method, tally) ->
                methods.computeIfAbsent(method, key -> new Tally()).add(tally));
        all.add(other.all);
        runningAtStart += other.runningAtStart;
        permitTime += other.permitTime;
        span += other.span;
        ended += other.ended;
        return this;
    }

    int count() {
        return all.count;
    }

    long span() {
        return span;
    }

    /** The time from one call's end to the next. */
    double gap() {
        return (double) span / ended;
    }

    double answeredShare() {
        return (double) all.answers / all.count;
    }

    /** The calls that held permits, on average. */
    double concurrency() {
        double weight = weight();
        return Math.pow(runningAtStart / all.count, 1 - weight) * Math.pow(permitTime / span, weight);
    }

    double latency() {
        return correction() * all.mean();
    }

    double plainLatency() {
        return all.mean();
    }

    /** The square of the latency's deviation over its mean. */
    double spread() {
        return Math.max(0, all.square() / Math.max(1, all.mean() * all.mean()) - 1);
    }

    /** How many times as long as their baselines the calls took. */
    double stretch() {
        return correction() * plainStretch();
    }

    /** As {@link #stretch}, except that slow calls which are piling up do not show in it. */
    double plainStretch() {
        return ratio(tally -> tally.sum, (method, tally) -> tally.count * method.mean());
    }

    /** As {@link #plainStretch}, of the calls that were answered. */
    double answersStretch() {
        return ratio(tally -> tally.answersSum, (method, tally) -> tally.answers * method.mean());
    }

    /** How many times as long as in another window the calls took. */
    double slowdown(Window earlier) {
        return plainSlowdown(earlier) * correction() / earlier.correction();
    }

    double plainSlowdown(Window earlier) {
        return ratio(tally -> tally.sum, (method, tally) -> {
            Tally before = earlier.methods.get(method);
            return before == null ? 0 : tally.count * before.mean();
        });
    }

    /** How many times as much work got done in a second as in another window. */
    double speedup(Window earlier) {
        return all.sum / span / plainSlowdown(earlier) / (earlier.all.sum / earlier.span);
    }

    /** The sum over the calls of a power of their baselines. */
    double baselines(int power) {
        double sum = 0;
        for (Map.Entry<Baseline, Tally> method : methods.entrySet()) {
            sum += method.getValue().count * Math.pow(method.getKey().mean(), power);
        }
        return sum;
    }

    /** The methods that are as quick as ever, while another waits so long that they cannot be in the same queue. */
    List<Baseline> bystanders() {
        double delay = 0;
        for (Map.Entry<Baseline, Tally> method : methods.entrySet()) {
            double over = method.getValue().mean()
                    - 2 * method.getValue().error()
                    - 1.5 * method.getKey().mean();
            delay = method.getKey().isKnown() && method.getValue().count >= 3 ? Math.max(delay, over) : delay;
        }
        double others = delay;
        return methods.keySet().stream()
                .filter(method -> {
                    Tally tally = Objects.requireNonNull(methods.get(method));
                    double atMost = tally.mean() + 2 * tally.error();
                    return tally.answers >= 5
                            && tally.mean() < 1.3 * method.mean()
                            && others > 2 * Math.max(atMost - method.mean(), method.mean() / 2);
                })
                .toList();
    }

    /** The standard error of the logarithm of {@link #latency}. */
    double error() {
        return Math.sqrt(Math.max(weight(), Math.max(knownSpread, spread())) / all.count);
    }

    /** Moves the baselines towards this window's times, by a share of the way. */
    void teach(double share) {
        double correction = share == 1 ? correction() : Math.min(1, correction());
        methods.forEach((method, tally) -> method.learn(
                correction * tally.mean(), correction * correction * tally.square(), tally.answers, share));
    }

    /** Takes the times of calls that were cut short as their methods' own. */
    void resign() {
        methods.forEach((method, tally) -> method.learn(tally.mean(), tally.square(), 1, 1));
    }

    /** Gives a baseline to each method that has none, on the guess that it is stretched like the others. */
    void introduce() {
        double by = Math.max(1, plainStretch());
        methods.forEach((method, tally) -> {
            if (!method.isKnown()) {
                method.learn(tally.mean() / by, tally.square() / by / by, tally.answers, 1);
            }
        });
    }

    private double weight() {
        return span > 0 && permitTime > 0 && all.sum > 0 ? Math.min(1, 3 * spread()) : 0;
    }

    private double correction() {
        return Math.pow(permitTime / ended / all.mean(), weight());
    }

    /** Methods of which nothing is expected are left out. */
    private double ratio(ToDoubleFunction<Tally> spent, ToDoubleBiFunction<Baseline, Tally> expected) {
        double allSpent = 0;
        double allExpected = 0;
        for (Map.Entry<Baseline, Tally> method : methods.entrySet()) {
            double nanos = expected.applyAsDouble(method.getKey(), method.getValue());
            allSpent += nanos > 0 ? spent.applyAsDouble(method.getValue()) : 0;
            allExpected += nanos;
        }
        return allExpected == 0 ? 1 : allSpent / allExpected;
    }

    private static final class Tally {
        int count;
        int answers;
        double sum;
        double answersSum;
        double squares;

        void add(Sample sample) {
            double nanos = (double) sample.nanos();
            count++;
            sum += nanos;
            squares += nanos * nanos;
            if (sample.answered()) {
                answers++;
                answersSum += nanos;
            }
        }

        void add(Tally other) {
            count += other.count;
            answers += other.answers;
            sum += other.sum;
            answersSum += other.answersSum;
            squares += other.squares;
        }

        double mean() {
            return sum / count;
        }

        double error() {
            return Math.sqrt(Math.max(0, square() - mean() * mean()) / count);
        }

        double square() {
            return squares / count;
        }
    }
}
