package dev.ballast.benchmarks.simulation;

import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.function.Consumer;

/** Scenarios that nobody has chosen: size, time, spread, mix, kind of server and load are drawn from a seed. */
final class RandomScenarios {
    /** Keeps a run within seconds. */
    private static final double MOST_CALLS = 150_000;

    private RandomScenarios() {}

    /** Up to 0.8 times the capacity: from the start, after a jump in load, or after the work has become slower. */
    static Scenario healthy(long seed) {
        SplittableRandom random = new SplittableRandom(seed);
        return draw(random, random.nextDouble(0.3, 0.8), s -> s.expect(Goal.refused(0.1)));
    }

    /** From 1.2 to 10 times the capacity, which begins in the same three ways. */
    static Scenario overloaded(long seed) {
        SplittableRandom random = new SplittableRandom(-seed);
        return draw(
                random,
                between(random, 1.2, 10),
                s -> s.expect(Goal.goodput(Goal.SETTLING), Goal.latency(Goal.SETTLING)));
    }

    /** The mean seconds of the slower method once the load or the slowdown has begun. */
    static double slowest(Scenario scenario) {
        return scenario.slowWork.mean() * scenario.slowdown.applyAsDouble(scenario.from) / 1000;
    }

    private static Scenario draw(SplittableRandom random, double load, Consumer<Scenario> goals) {
        while (true) {
            int workers = (int) between(random, 1, 5000);
            double millis = between(random, 1, 5000);
            Work.Shape shape = pick(random, Work.Shape.values());
            Scenario.Server server = pick(random, Scenario.Server.values());
            double slowShare = random.nextInt(3) == 0 ? random.nextDouble(0.05, 0.5) : 0;
            double slower = slowShare == 0 ? 1 : between(random, 3, 100);
            int onset = random.nextInt(3);
            double slowdown = onset == 2 ? Math.max(2, load / 0.6) * between(random, 1, 2.5) : 1;
            String name = String.format(
                    Locale.ROOT,
                    "%d workers, %s, %.0f ms %s, %.0f %% %.0f times slower, %.1f× %s",
                    workers,
                    server,
                    millis,
                    shape,
                    100 * slowShare,
                    slower,
                    load,
                    List.of("from the start", "after a jump", "after a slowdown")
                            .get(onset));
            Scenario scenario = new Scenario(name, goals.andThen(s -> {
                s.workers = workers;
                s.server = server;
                s.clients = 20;
                s.slowWork = new Work(shape, millis / slowdown);
                s.work = new Work(shape, millis / slowdown / slower);
                s.slowShare = second -> slowShare;
                // As a user would set it: well above what the slowest calls take.
                s.deadline = Math.min(30, Math.max(2, millis / 1000 * (shape == Work.Shape.LOGNORMAL ? 40 : 10)));
                double from = onset == 0 ? 0 : Math.ceil(Math.max(3, millis / 100));
                double until = from + Math.ceil(Math.max(30, millis / 10));
                s.span(from, until, until);
                s.slowdown = second -> second < from ? 1 : slowdown;
                double calls = load * s.capacity(from);
                s.rate = second -> onset == 1 && second < from ? calls / load * 0.2 : calls;
            }));
            if (load * scenario.capacity(scenario.from) * scenario.seconds <= MOST_CALLS) {
                return scenario;
            }
        }
    }

    /** Each power of ten is as likely as any other. */
    private static double between(SplittableRandom random, double low, double high) {
        return Math.exp(random.nextDouble(Math.log(low), Math.log(high)));
    }

    private static <T> T pick(SplittableRandom random, T[] values) {
        return values[random.nextInt(values.length)];
    }
}
