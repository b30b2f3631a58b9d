package dev.ballast.benchmarks.simulation;

import static dev.ballast.benchmarks.simulation.Dependency.AMPLE;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;
import java.util.function.DoubleUnaryOperator;

/**
 * Whole days that nobody has chosen. A service has one to three dependencies, each with one or two methods that load it
 * to between 20 and 80 %. One to three things then happen to it. The only goal is to do no harm.
 */
final class RandomDays {
    private static final double SECONDS = 120;

    /** The calls that a dependency can serve in a second, at most. It keeps a run within a second or so. */
    private static final double HIGHEST_CAPACITY = 500;

    private enum Event {
        BURST,
        BATCH_AT_ONCE,
        HANG,
        BLACK_HOLE,
        SLOWDOWN,
        COLD_START,
        CLOSED_LOOP,
        HOT_ROW,
        HUNG_SHARD,
        CACHE_HITS,
        LONG_POLLS,
        NESTED_CALLS
    }

    private final Draw draw;
    private final Scenario day;
    private final StringJoiner story;
    private final List<Traffic> methods = new ArrayList<>();
    private final List<Double> rates = new ArrayList<>();

    private RandomDays(Draw draw, Scenario day, StringJoiner story) {
        this.draw = draw;
        this.day = day;
        this.story = story;
    }

    static Scenario of(long seed) {
        StringJoiner story = new StringJoiner("; ");
        Scenario day = new Scenario("", s -> new RandomDays(new Draw(seed), s, story).fill());
        day.name = story.toString();
        return day;
    }

    private void fill() {
        day.main.load = Load.NONE;
        day.span(0, SECONDS, SECONDS);
        day.server = draw.oneIn(2) ? Scenario.Server.BLOCKING : Scenario.Server.ASYNCHRONOUS;
        int dependencies = 1 + draw.below(3);
        for (int i = 0; i < dependencies; i++) {
            addMethods(i == 0 ? day.backend : new Dependency(1));
        }
        double slowest =
                methods.stream().mapToDouble(kind -> kind.work.mean()).max().orElseThrow() / 1000;
        day.deadline = Math.ceil(draw.scale(Math.max(1, 6 * slowest), 30));
        tell("%s, deadline %.0f s", day.server, day.deadline);
        for (int events = 1 + draw.below(3); events > 0; events--) {
            int which = draw.below(methods.size());
            add(draw.oneOf(Event.values()), methods.get(which), rates.get(which));
        }
        day.expect(Goal.noHarm());
    }

    private void addMethods(Dependency dependency) {
        double millis = draw.scale(5, 1000);
        dependency.workers = (int) Math.ceil(draw.scale(20, HIGHEST_CAPACITY) * millis / 1000);
        dependency.cancellation = draw.oneOf(Dependency.Cancellation.values());
        double load = draw.between(0.2, 0.8);
        int count = 1 + draw.below(2);
        tell("%d workers at %.1f×, cancellation %s", dependency.workers, load, dependency.cancellation);
        for (int i = 0; i < count; i++) {
            Work work = new Work(draw.oneOf(Work.Shape.values()), i == 0 ? millis : millis * draw.scale(0.2, 2));
            double rate = load / count * dependency.workers * 1000 / work.mean();
            Traffic kind = day.add("M" + methods.size(), work, dependency, Load.perSecond(rate));
            tell("%s %.0f ms %s", kind.method, work.mean(), work.shape());
            methods.add(kind);
            rates.add(rate);
        }
    }

    private void add(Event event, Traffic kind, double rate) {
        double from = Math.floor(draw.between(10, 60));
        double length = Math.ceil(draw.scale(1, 40));
        DoubleUnaryOperator during = second -> second >= from && second < from + length ? 1 : 0;
        Dependency dependency = kind.dependency;
        DoubleUnaryOperator slowdown = dependency.slowdown;
        double size = switch (event) {
            case BURST, HOT_ROW -> draw.scale(0.5, 5);
            case SLOWDOWN, COLD_START -> draw.scale(1.5, 20);
            default -> draw.scale(0.1, 2);
        };
        tell("%s of %s, size %.1f, from %.0f s for %.0f s", event, kind.method, size, from, length);
        switch (event) {
            case BURST ->
                alongside(kind, dependency, size * kind.capacity(), during).from("batch");
            case BATCH_AT_ONCE -> {
                int calls = (int) (size * kind.capacity() * day.deadline / 2);
                day.add(kind.method, kind.work, dependency, Load.bursts(calls, from));
            }
            case HANG, BLACK_HOLE -> dependency.hanging(from, from + length).dropsCalls = event == Event.BLACK_HOLE;
            case SLOWDOWN ->
                dependency.slowdown =
                        second -> slowdown.applyAsDouble(second) * (1 + (size - 1) * during.applyAsDouble(second));
            case COLD_START ->
                dependency.slowdown =
                        second -> slowdown.applyAsDouble(second) * (1 + (size - 1) * Math.exp(-8 * second / length));
            case CLOSED_LOOP -> {
                int callers = (int) (size * kind.capacity() * day.deadline / 4);
                day.add(kind.method, kind.work, dependency, Load.callers(callers, from, from + length, 0.5));
            }
            case HOT_ROW -> alongside(kind, new Dependency(1), size * 1000 / kind.work.mean(), during);
            case HUNG_SHARD ->
                alongside(kind, new Dependency(AMPLE).hanging(from, from + length), size * rate, second -> 1);
            case CACHE_HITS -> alongside(kind, new Dependency(AMPLE), size * rate, second -> 1).work = Work.uniform(1);
            case LONG_POLLS ->
                alongside(kind, new Dependency(AMPLE), size * rate, second -> 1).work =
                        Work.uniform(500 * day.deadline);
            case NESTED_CALLS -> {
                Load load = Load.perSecond(second -> kind.capacity() * (0.1 + size * during.applyAsDouble(second)));
                day.add("Outer", kind.work, new Dependency(AMPLE), load).nested = kind;
            }
        }
    }

    /** Adds another kind of call to a method. */
    private Traffic alongside(Traffic kind, Dependency dependency, double rate, DoubleUnaryOperator when) {
        return day.add(kind.method, kind.work, dependency, Load.perSecond(second -> rate * when.applyAsDouble(second)));
    }

    @SuppressWarnings("AnnotateFormatMethod") // The annotation is not on this module's class path.
    private void tell(String format, Object... values) {
        story.add(String.format(Locale.ROOT, format, values));
    }
}
