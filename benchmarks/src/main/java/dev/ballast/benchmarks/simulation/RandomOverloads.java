package dev.ballast.benchmarks.simulation;

import java.util.List;
import java.util.Locale;

/** Lasting overloads that nobody has chosen: size, time, spread, mix, kind of server and load are drawn from a seed. */
final class RandomOverloads {
    /** Keeps a run within a second or so. */
    private static final double MOST_CALLS = 150_000;

    private RandomOverloads() {}

    /** From 1.5 to 10 times the capacity: from the start, after a jump in load, or after the work has become slower. */
    static Scenario of(long seed) {
        Draw draw = new Draw(seed);
        while (true) {
            int workers = (int) draw.scale(1, 5000);
            double millis = draw.scale(1, 5000);
            double load = draw.scale(1.5, 10);
            Work.Shape shape = draw.oneOf(Work.Shape.values());
            Scenario.Server server = draw.oneOf(Scenario.Server.values());
            boolean processors = server == Scenario.Server.BLOCKING && draw.oneIn(2);
            Dependency.Cancellation cancellation =
                    processors ? Dependency.Cancellation.IGNORED : draw.oneOf(Dependency.Cancellation.values());
            double slowShare = draw.oneIn(3) ? draw.between(0.05, 0.5) : 1;
            double quicker = slowShare == 1 ? 1 : draw.scale(3, 100);
            int onset = draw.below(3);
            double slowdown = onset == 2 ? load / 0.6 * draw.scale(1, 2.5) : 1;
            double rate = load * workers * 1000 / (millis * (slowShare + (1 - slowShare) / quicker));
            // As a user would set it: well above what the slowest calls take.
            double deadline = Math.min(30, Math.max(2, millis / 1000 * (shape == Work.Shape.HEAVY_TAIL ? 40 : 10)));
            double from = onset == 0 ? 0 : Math.ceil(Math.max(3, millis / 100));
            double until = from + Math.ceil(Math.max(40, 10 * deadline));
            if (rate * until > MOST_CALLS) {
                continue;
            }
            String name = String.format(
                    Locale.ROOT,
                    "%d workers, %s, %s, %.0f ms %s, %.0f %% of the calls %.0f times quicker, %.1f× %s",
                    workers,
                    processors ? "PROCESSORS" : server,
                    cancellation,
                    millis,
                    shape,
                    100 - 100 * slowShare,
                    quicker,
                    load,
                    List.of("from the start", "after a jump", "after a slowdown")
                            .get(onset));
            return new Scenario(name, s -> {
                s.size(workers, new Work(shape, millis / slowdown));
                s.server = server;
                s.backend.processors = processors;
                s.backend.cancellation = cancellation;
                s.backend.slowdown = second -> second < from ? 1 : slowdown;
                s.deadline = deadline;
                s.span(from, until, until);
                double before = onset == 1 ? 0.2 * rate / load : rate;
                s.main.load = Load.perSecond(s.during(slowShare * rate, slowShare * before));
                Load quick = Load.perSecond(s.during((1 - slowShare) * rate, (1 - slowShare) * before));
                s.add("Ping", new Work(shape, millis / slowdown / quicker), s.backend, quick);
                s.expect(Goal.noHarm(), Goal.likeByHand(), Goal.latency());
            });
        }
    }

    /** The mean seconds of the slower method once the overload has begun. */
    static double slowest(Scenario scenario) {
        return scenario.main.work.mean() * scenario.backend.slowdown.applyAsDouble(scenario.from) / 1000;
    }
}
