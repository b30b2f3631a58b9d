package dev.ballast.benchmarks.simulation;

import java.util.List;
import java.util.function.Consumer;

/** The named scenarios. Unless one says otherwise, ten workers take 10 to 30 ms for a call. */
final class Catalogue {
    static final Scenario MEDIUM = healthy("50 workers at 0.8×", s -> {
        s.workers = 50;
        s.span(0, 30, 30);
        s.load(0.8);
    });
    static final Scenario LARGE = healthy("500 workers at 0.8×", s -> {
        s.workers = 500;
        s.span(0, 15, 15);
        s.load(0.8);
    });
    static final Scenario FLOODED = overloaded("4 workers at 10× from the start", 5, s -> {
        s.workers = 4;
        s.span(0, 30, 30);
        s.load(10);
    });
    static final Scenario LASTING = overloaded("2× for 30 minutes", Goal.SETTLING, s -> {
        s.span(0, 1800, 1800);
        s.load(2);
    });
    static final Scenario MIXED = healthy("2 ms and 200 ms methods, mix changing, 0.7×", s -> {
        s.workers = 20;
        s.work = Work.uniform(2);
        s.slowWork = Work.uniform(200);
        s.span(60, 120, 120);
        s.slowShare = s.during(0.3, 0.05);
        s.rate = second -> 0.7 * s.capacity(second);
    });
    static final Scenario LONG_TAIL = healthy("A long tail at 0.7×", s -> {
        s.workers = 50;
        s.work = new Work(Work.Shape.LOGNORMAL, 20.5);
        s.load(0.7);
    });
    static final Scenario SLOWER = healthy("Five times slower for good, no overload", s -> {
        s.workers = 200;
        s.span(30, 60, 60);
        s.rate = second -> 1000;
        s.slowdown = s.during(5, 1);
    });
    static final Scenario SLOW = new Scenario("Ten times slower for 10 minutes", s -> {
        s.span(30, 630, 660);
        s.slowdown = s.during(10, 1);
        s.expect(Goal.goodput(Goal.SETTLING), Goal.latency(Goal.SETTLING), Goal.backendLoad(), Goal.recovery(5));
    });
    static final Scenario BURSTS = new Scenario("Bursts of 500", s -> {
        s.rate = second -> 5;
        s.burst = 500;
        s.expect(Goal.failed(0));
    });
    static final Scenario METASTABLE = new Scenario("A 5 s stall, naive retries, contention", s -> {
        s.span(20, 25, 60);
        s.load(0.8);
        s.stalls = true;
        s.naiveClients = true;
        s.contention = 0.02;
        s.expect(Goal.recovery(5));
    });
    static final Scenario BLIP = outage("Three tiers, 4 s outage", 3, 250, 4, Goal.recovery(2));
    static final Scenario QUIET_OUTAGE =
            outage("Quiet clients, 120 s outage", 1, 20, 120, Goal.backendLoad(), Goal.recovery(2));
    static final Scenario HIDDEN_QUEUE = new Scenario(
            "A fixed executor at 10×, 5 % critical",
            s -> {
                s.server = Scenario.Server.FIXED_EXECUTOR;
                s.work = new Work(Work.Shape.CONSTANT, 50);
                s.span(0, 30, 30);
                s.load(10);
                s.criticalShare = 0.05;
                s.expect(
                        Goal.goodput(Goal.SETTLING),
                        Goal.latency(Goal.SETTLING),
                        Goal.served("critical", Goal.SETTLING));
            });
    static final Scenario STORM = outage("Three tiers, 60 s outage", 3, 250, 60, Goal.backendLoad(), Goal.recovery(5));
    static final Scenario FLAKY = new Scenario(
            "5 % of attempts fail",
            s -> {
                s.clients = 20;
                s.failing = second -> 0.05;
                s.expect(Goal.failed(0.25));
            });
    static final Scenario SURGE = overloaded("200 workers, from 0.5× to 3×", Goal.SETTLING, s -> {
        s.workers = 200;
        s.server = Scenario.Server.ASYNCHRONOUS;
        s.work = Work.uniform(100);
        s.span(10, 40, 50);
        s.rate = s.during(3 * s.capacity(0), 0.5 * s.capacity(0));
    });

    static final Scenario BYSTANDER = new Scenario("One method at 3×, beside a healthy one", s -> {
        s.bystander = true;
        s.work = Work.uniform(30);
        s.slowWork = Work.uniform(50);
        s.span(10, 40, 40);
        s.rate = s.during(1600, 1100);
        s.slowShare = s.during(600.0 / 1600, 100.0 / 1100);
        s.expect(Goal.goodput(Goal.SETTLING), Goal.latency(Goal.SETTLING), Goal.served("the other's", 0));
    });

    static final List<Scenario> ALL = List.of(
            MEDIUM,
            LARGE,
            FLOODED,
            LASTING,
            MIXED,
            LONG_TAIL,
            SLOWER,
            SLOW,
            BURSTS,
            METASTABLE,
            BLIP,
            QUIET_OUTAGE,
            HIDDEN_QUEUE,
            STORM,
            FLAKY,
            SURGE,
            BYSTANDER);

    private Catalogue() {}

    private static Scenario healthy(String name, Consumer<Scenario> changes) {
        return new Scenario(name, changes.andThen(s -> s.expect(Goal.refused(0.1), Goal.latency(0))));
    }

    private static Scenario overloaded(String name, double settling, Consumer<Scenario> changes) {
        return new Scenario(name, changes.andThen(s -> s.expect(Goal.goodput(settling), Goal.latency(settling))));
    }

    private static Scenario outage(String name, int hops, int rate, int seconds, Goal... goals) {
        return new Scenario(name, s -> {
            s.hops = hops;
            s.rate = second -> rate;
            s.span(30, 30 + seconds, 90 + seconds);
            s.failing = s.during(1, 0);
            s.expect(goals);
        });
    }
}
