package dev.ballast.benchmarks.simulation;

import static dev.ballast.benchmarks.simulation.Dependency.AMPLE;

import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Named days that a server gets through without protection, or nearly. On these, a protection must do no harm. */
final class OrdinaryDays {
    static final Scenario LARGE = healthy("500 workers at 0.8×", s -> {
        s.backend.workers = 500;
        s.span(0, 15, 15);
        s.load(0.8);
    });
    static final Scenario MIXED = healthy("2 ms and 200 ms methods, mix changing, 0.7×", s -> {
        s.size(20, Work.uniform(2));
        s.span(60, 120, 120);
        s.main.load = Load.perSecond(s.during(160, 1118));
        s.add("Report", Work.uniform(200), s.backend, Load.perSecond(s.during(68, 59)));
    });
    static final Scenario LONG_TAIL = healthy("A heavy tail at 0.7×", s -> {
        s.size(50, new Work(Work.Shape.HEAVY_TAIL, 20.5));
        s.load(0.7);
    });
    static final Scenario SLOWER = healthy("Five times slower for good, no overload", s -> {
        s.backend.workers = 200;
        s.span(30, 60, 60);
        s.main.load = Load.perSecond(1000);
        s.backend.slowdown = s.during(5, 1);
    });
    static final Scenario MUCH_SLOWER = day("Ten times slower, which is half the deadline", s -> {
        s.size(AMPLE, Work.uniform(100));
        s.span(20, 40, 60);
        s.backend.slowdown = s.during(10, 1);
    });
    static final Scenario BATCH_JOB = healthy("A batch job keeps the processors busy", s -> {
        s.size(AMPLE, Work.logNormal(200));
        s.batchJob = true;
        s.span(0, 30, 30);
        s.main.load = Load.perSecond(500);
    });
    static final Scenario SLOWER_BESIDE_BATCH_JOB = day("Three times slower beside that batch job", s -> {
        s.size(AMPLE, Work.logNormal(100));
        s.batchJob = true;
        s.span(15, 30, 40);
        s.main.load = Load.perSecond(500);
        s.backend.slowdown = s.during(3, 1);
    });
    static final Scenario COLD = day("A cold start, ten times slower for 3 s", s -> {
        s.deadline = 5;
        s.span(0, 3, 30);
        s.backend.slowdown = s.during(10, 1);
    });
    static final Scenario BURSTS = day("Bursts of 500", s -> {
        s.main.load = Load.perSecond(5);
        s.add("Get", s.main.work, s.backend, Load.bursts(500, 15, 45, 75, 105));
    });
    static final Scenario BATCH = day("A 7 s batch at 2×, each minute", s -> {
        s.size(20, Work.logNormal(40));
        s.deadline = 20;
        s.main.load = Load.perSecond(150);
        s.add("Get", s.main.work, s.backend, Load.perSecond(second -> (second + 40) % 60 < 7 ? 850 : 0))
                .from("batch");
    });
    static final Scenario HUGE_BATCH = day("A batch of 40,000 calls", s -> {
        s.size(40, Work.uniform(20));
        s.deadline = 30;
        s.span(5, 13, 40);
        s.load(2.5, 0.1);
    });
    static final Scenario CLOSED_LOOP = day("600 callers who wait for their answers", s -> {
        s.main.work = Work.logNormal(20);
        s.deadline = 5;
        s.span(0, 60, 60);
        s.main.load = Load.callers(600, 0, 15, 0.5);
    });
    static final Scenario HOT_ROW = day("One call in eight queues for a hot row", s -> {
        s.size(AMPLE, Work.logNormal(15));
        s.span(10, 40, 60);
        s.main.load = Load.perSecond(s.during(788, 350));
        s.add("Get", s.main.work, new Dependency(1), Load.perSecond(s.during(112, 50)));
    });
    static final Scenario HUNG_SHARD = day("Two of three shards hang", s -> {
        s.size(AMPLE, Work.logNormal(20));
        s.span(10, 40, 60);
        s.add("Get", s.main.work, new Dependency(AMPLE).hanging(s.from, s.until), Load.perSecond(500));
    });
    static final Scenario LONG_POLLS = day("Long polls beside quick calls", s -> {
        s.deadline = 30;
        s.add("Poll", Work.uniform(15_000), new Dependency(AMPLE), Load.perSecond(50));
        s.add("Get", Work.uniform(10_000), new Dependency(AMPLE), Load.perSecond(20));
    });
    static final Scenario BYSTANDER = day(
            "One method, while another's own dependency is overloaded",
            s -> {
                s.span(10, 40, 50);
                s.load(3, 0.5);
                s.add("Put", Work.logNormal(10), new Dependency(AMPLE), Load.perSecond(20))
                        .watched();
            },
            Goal.served("its"),
            Goal.goodput());
    static final Scenario BESIDE_A_HANG = day(
            "One method, while another's own dependency hangs",
            s -> {
                s.span(10, 40, 50);
                s.main.watched().load = Load.perSecond(20);
                s.add("Put", s.main.work, new Dependency(10).hanging(s.from, s.until), Load.perSecond(250));
            },
            Goal.served("its"));
    static final Scenario NESTED = day("Put calls its own server's Get, with a 5 s spike", s -> {
        s.size(20, Work.logNormal(20));
        s.deadline = 10;
        s.span(10, 15, 60);
        s.main.load = Load.NONE;
        s.add("Put", Work.logNormal(5), new Dependency(AMPLE), Load.perSecond(s.during(2000, 500))).nested = s.main;
    });
    static final Scenario HANG = hang("Calls of 500 ms, and a 10 s hang", 30, false);
    static final Scenario LONG_HANG = hang("The same with a deadline of 3 s", 3, false);
    static final Scenario BLACK_HOLE = hang("The same where the hung calls never return", 30, true);

    static final List<Scenario> ALL = List.of(
            LARGE,
            MIXED,
            LONG_TAIL,
            SLOWER,
            MUCH_SLOWER,
            BATCH_JOB,
            SLOWER_BESIDE_BATCH_JOB,
            COLD,
            BURSTS,
            BATCH,
            HUGE_BATCH,
            CLOSED_LOOP,
            HOT_ROW,
            HUNG_SHARD,
            LONG_POLLS,
            BYSTANDER,
            BESIDE_A_HANG,
            NESTED,
            HANG,
            LONG_HANG,
            BLACK_HOLE);

    private OrdinaryDays() {}

    private static Scenario day(String name, Consumer<Scenario> changes, Goal... more) {
        Goal[] goals = Stream.concat(Stream.of(Goal.noHarm()), Stream.of(more)).toArray(Goal[]::new);
        return new Scenario(name, changes.andThen(s -> s.expect(goals)));
    }

    private static Scenario healthy(String name, Consumer<Scenario> changes) {
        return day(name, changes, Goal.refused(0.1), Goal.latency());
    }

    private static Scenario hang(String name, double deadline, boolean dropsCalls) {
        return day(
                name,
                s -> {
                    s.size(AMPLE, Work.logNormal(500));
                    s.deadline = deadline;
                    s.span(20, 30, 90);
                    s.main.load = Load.perSecond(50);
                    s.backend.hanging(s.from, s.until).dropsCalls = dropsCalls;
                },
                Goal.refusalsEnd());
    }
}
