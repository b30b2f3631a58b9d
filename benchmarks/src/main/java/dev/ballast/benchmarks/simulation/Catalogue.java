package dev.ballast.benchmarks.simulation;

import dev.ballast.core.Priority;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** The named overloads and outages. Unless one says otherwise, ten workers take 10 to 30 ms for a call. */
final class Catalogue {
    static final Scenario FLOODED = overloaded("4 workers at 10× from the start", s -> {
        s.backend.workers = 4;
        s.span(0, 30, 30);
        s.load(10);
    });
    static final Scenario LASTING = overloaded("2× for 30 minutes", s -> {
        s.span(0, 1800, 1800);
        s.load(2);
    });
    static final Scenario SURGE = overloaded("200 workers, from 0.5× to 3×", s -> {
        s.size(200, Work.uniform(100));
        s.server = Scenario.Server.ASYNCHRONOUS;
        s.span(10, 40, 50);
        s.load(3, 0.5);
    });
    static final Scenario SLOW_CALLS = overloaded("Calls of 900 ms, from 0.4× to 4×", s -> {
        s.size(25, Work.logNormal(900));
        s.deadline = 5;
        s.span(10, 90, 90);
        s.load(4, 0.43);
    });
    static final Scenario HEAVY_TAIL = overloaded("A heavy tail, from 0.5× to 3×", s -> {
        s.size(20, new Work(Work.Shape.HEAVY_TAIL, 40));
        s.span(10, 50, 60);
        s.load(3, 0.5);
    });
    static final Scenario PROCESSORS = overloaded("4 processors, from 0.5× to 3×", s -> {
        s.size(4, Work.uniform(10));
        s.backend.processors = true;
        s.span(10, 40, 50);
        s.load(3, 0.5);
    });
    static final Scenario STARVED = overloaded("2 processors at 3× from the start", s -> {
        s.size(2, Work.uniform(10));
        s.backend.processors = true;
        s.span(0, 30, 30);
        s.load(3);
    });
    static final Scenario CACHED = overloaded("3×, beside cache hits in the same method", s -> {
        s.span(10, 50, 60);
        s.load(3, 0.5);
        s.add("Get", Work.uniform(1), new Dependency(Dependency.AMPLE), Load.perSecond(s.during(150, 25)));
    });
    static final Scenario CONTENTION = overloaded("Contention that grows gently, at 2×", s -> {
        s.backend.contention = 0.002;
        s.span(10, 50, 60);
        s.load(2, 0.5);
    });
    static final Scenario THRASHING = new Scenario("Contention that thrashes, at 2×", s -> {
        s.backend.contention = 0.03;
        s.deadline = 10;
        s.span(10, 60, 70);
        s.load(2, 0.5);
        s.expect(Goal.noHarm(), Goal.likeByHand(), Goal.latency());
    });
    static final Scenario SLOW = new Scenario("Ten times slower for 10 minutes", s -> {
        s.span(30, 630, 660);
        s.backend.slowdown = s.during(10, 1);
        s.expect(Goal.likeByHand(), Goal.goodput(), Goal.latency(), Goal.recovery(5));
    });
    static final Scenario FASTER = new Scenario("3×, until the work gets five times as quick", s -> {
        s.span(5, 30, 50);
        s.backend.slowdown = second -> second < s.until ? 1 : 0.2;
        s.main.load = Load.perSecond(second -> second < s.from ? 250 : 1500);
        s.expect(Goal.likeByHand(), Goal.recovery(1));
    });
    static final Scenario METASTABLE = new Scenario("A 5 s stall, naive retries, contention", s -> {
        s.span(20, 25, 60);
        s.load(0.8);
        s.backend.hanging(s.from, s.until).contention = 0.02;
        s.naiveClients = true;
        s.expect(Goal.noHarm(), Goal.recovery(10));
    });
    static final Scenario HIDDEN_QUEUE = new Scenario(
            "A fixed executor at 10×, 5 % critical",
            s -> {
                s.server = Scenario.Server.FIXED_EXECUTOR;
                s.main.work = new Work(Work.Shape.CONSTANT, 50);
                s.span(0, 30, 30);
                s.load(9.5);
                s.add("Get", s.main.work, s.backend, Load.perSecond(100)).watched().priority = Priority.CRITICAL;
                s.expect(Goal.goodput(), Goal.latency(), Goal.served("critical"));
            });
    static final Scenario QUIET_CALLER = fair("A quiet caller, while another floods", s -> {
        s.size(20, Work.logNormal(30));
        s.main.from("flood").load = Load.perSecond(s.during(3000, 100));
        s.add("Get", s.main.work, s.backend, Load.perSecond(120)).from("quiet").watched();
    });
    static final Scenario NEARLY_EQUAL = fair(
            "A caller who needs 45 %, while another floods",
            s -> {
                s.main.from("flood").load = Load.perSecond(s.during(1500, 50));
                s.add("Get", s.main.work, s.backend, Load.perSecond(225))
                        .from("quiet")
                        .watched();
            });
    static final Scenario COSTLY_CALLER = fair("A caller of cheap calls, while another's are costly", s -> {
        s.size(20, Work.logNormal(200));
        s.main.from("flood").load = Load.perSecond(s.during(300, 20));
        s.add("Get", Work.logNormal(20), s.backend, Load.perSecond(200))
                .from("quiet")
                .watched();
    });
    static final Scenario QUIET_BEHIND_EXECUTOR = fair("A quiet caller, behind a fixed executor", s -> {
        s.server = Scenario.Server.FIXED_EXECUTOR;
        s.main.from("flood").load = Load.perSecond(s.during(2000, 100));
        s.add("Get", s.main.work, s.backend, Load.perSecond(100)).from("quiet").watched();
    });
    static final Scenario CHEAP_METHOD = fair("A cheap method, while a costly one floods", s -> {
        s.size(20, Work.logNormal(300));
        s.deadline = 3;
        s.main.load = Load.perSecond(s.during(250, 20));
        s.add("Ping", Work.logNormal(6), s.backend, Load.perSecond(500))
                .from("gateway")
                .watched();
    });
    static final Scenario BLIP = outage("Three tiers, 4 s outage", 3, 250, 4, Goal.recovery(2));
    static final Scenario QUIET_OUTAGE =
            outage("Quiet clients, 120 s outage", 1, 20, 120, Goal.backendLoad(), Goal.recovery(2));
    static final Scenario STORM = outage("Three tiers, 60 s outage", 3, 250, 60, Goal.backendLoad(), Goal.recovery(5));
    static final Scenario FLAKY = new Scenario(
            "5 % of attempts fail",
            s -> {
                s.protectsClients = true;
                s.failing = second -> 0.05;
                s.expect(Goal.failed(0.25));
            });

    private static final List<Scenario> TROUBLE = List.of(
            FLOODED,
            LASTING,
            SURGE,
            SLOW_CALLS,
            HEAVY_TAIL,
            PROCESSORS,
            STARVED,
            CACHED,
            CONTENTION,
            THRASHING,
            SLOW,
            FASTER,
            METASTABLE,
            HIDDEN_QUEUE,
            QUIET_CALLER,
            NEARLY_EQUAL,
            COSTLY_CALLER,
            QUIET_BEHIND_EXECUTOR,
            CHEAP_METHOD,
            BLIP,
            QUIET_OUTAGE,
            STORM,
            FLAKY);

    /** With the {@link OrdinaryDays}. */
    static final List<Scenario> ALL =
            Stream.concat(OrdinaryDays.ALL.stream(), TROUBLE.stream()).toList();

    private Catalogue() {}

    private static Scenario overloaded(String name, Consumer<Scenario> changes) {
        return new Scenario(
                name, changes.andThen(s -> s.expect(Goal.noHarm(), Goal.likeByHand(), Goal.goodput(), Goal.latency())));
    }

    private static Scenario fair(String name, Consumer<Scenario> changes) {
        return new Scenario(name, changes.andThen(s -> {
            s.span(10, 40, 45);
            s.expect(Goal.served("its"), Goal.goodput());
        }));
    }

    private static Scenario outage(String name, int hops, int rate, int seconds, Goal... goals) {
        return new Scenario(name, s -> {
            s.protectsClients = true;
            s.clients = 1000;
            s.hops = hops;
            s.main.load = Load.perSecond(rate);
            s.span(30, 30 + seconds, 90 + seconds);
            s.failing = s.during(1, 0);
            s.expect(goals);
        });
    }
}
