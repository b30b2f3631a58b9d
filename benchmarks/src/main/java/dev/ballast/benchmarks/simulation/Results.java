package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Status;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** What happened in each tenth of a second of a run. Spans are in seconds. */
final class Results {
    private static final int TICKS = 10;
    private static final double RECOVERED = 0.95;

    final Scenario scenario;
    private final long seed;
    private final List<Tick> ticks;
    private final Map<Protection, Results> controls = new EnumMap<>(Protection.class);

    private long lastRefusal;

    Results(Scenario scenario, long seed) {
        this.scenario = scenario;
        this.seed = seed;
        ticks = Stream.generate(Tick::new)
                .limit(index(scenario.seconds + scenario.deadline) + 2L)
                .toList();
    }

    /** The same day, with the same calls, under another protection. */
    Results under(Protection protection) {
        return controls.computeIfAbsent(protection, same -> Simulation.run(scenario, protection, seed));
    }

    /** {@code unloaded} is how long the call would take if it were the only one. */
    void offered(Endpoint.Request request, long start, long unloaded) {
        Tick tick = at(start);
        tick.offered++;
        tick.watched += request.kind().watched ? 1 : 0;
        tick.unloaded.add(unloaded);
    }

    void reachedBackend(long now) {
        at(now).reachedBackend++;
    }

    void ended(Endpoint.Request request, long start, long end, Outcome outcome) {
        Tick tick = at(start);
        if (outcome.isOk()) {
            tick.succeeded++;
            tick.watchedSucceeded += request.kind().watched ? 1 : 0;
            tick.latencies.add(end - start);
            if (request.kind().dependency.equals(scenario.backend)) {
                credit(end / 1e9, request.work() / 1e9 * scenario.backend.slowdown.applyAsDouble(end / 1e9));
            }
        } else if (outcome.code() != Status.Code.DEADLINE_EXCEEDED) {
            tick.refused++;
            lastRefusal = end;
        }
    }

    /** Books a call's work on the time just before its end. */
    private void credit(double end, double seconds) {
        for (int i = index(Math.max(0, end - seconds)); i <= index(end); i++) {
            ticks.get(i).usefulWork += Math.min(end, (i + 1.0) / TICKS) - Math.max(end - seconds, (double) i / TICKS);
        }
    }

    /** In the order of the scenario's goals. */
    boolean[] goalsMet() {
        boolean[] met = new boolean[scenario.goals.size()];
        for (int i = 0; i < met.length; i++) {
            met[i] = scenario.goals.get(i).isMet(scenario.goals.get(i).figure().applyAsDouble(this));
        }
        return met;
    }

    /** The share of the workers' time that went into calls that succeeded in time. */
    double goodput(double from, double until) {
        return sum(from, until, tick -> tick.usefulWork) / (scenario.backend.workers * (until - from));
    }

    /** Of the calls that started in the span, as are the shares below. */
    double successShare(double from, double until) {
        return share(from, until, tick -> tick.succeeded);
    }

    double successShare() {
        return successShare(0, scenario.seconds);
    }

    double successes() {
        return sum(0, scenario.seconds, tick -> tick.succeeded);
    }

    /** The second at which the last refusal reached its caller; zero if there was none. */
    double lastRefusal() {
        return lastRefusal / 1e9;
    }

    /** All failures but timeouts. */
    double refusedShare(double from, double until) {
        return share(from, until, tick -> tick.refused);
    }

    /** Of the calls that are {@link Traffic#watched}. */
    double watchedSuccessShare(double from, double until) {
        return sum(from, until, tick -> tick.watchedSucceeded) / sum(from, until, tick -> tick.watched);
    }

    /** Attempts that arrive at the backend for each call offered, whether it serves or refuses them. */
    double backendLoad(double from, double until) {
        return share(from, until, tick -> tick.reachedBackend);
    }

    /** The successes' 99th percentile, over that of the same span's calls on an idle backend; NaN without successes. */
    double slowness(double from, double until) {
        return p99(from, until, tick -> tick.latencies) / p99(from, until, tick -> tick.unloaded);
    }

    /** The seconds from the fault's end until 95 % of each second's calls succeed for good; NaN if that never comes. */
    double recovery() {
        // Enough calls that one of them is less than the 5 %.
        double span =
                Math.max(1, 100 * (scenario.seconds - scenario.until) / offered(scenario.until, scenario.seconds));
        int last = index(scenario.seconds - span);
        int tick = last;
        while (tick >= index(scenario.until)
                && successShare((double) tick / TICKS, (double) tick / TICKS + span) >= RECOVERED) {
            tick--;
        }
        return tick == last ? Double.NaN : (tick + 1.0) / TICKS - scenario.until;
    }

    private double p99(double from, double until, Function<Tick, Times> times) {
        long[] sorted = span(from, until)
                .flatMapToLong(tick -> times.apply(tick).stream())
                .sorted()
                .toArray();
        return sorted.length == 0 ? Double.NaN : (double) sorted[(int) (0.99 * sorted.length)];
    }

    private double share(double from, double until, ToDoubleFunction<Tick> part) {
        return sum(from, until, part) / offered(from, until);
    }

    private double offered(double from, double until) {
        return sum(from, until, tick -> tick.offered);
    }

    private double sum(double from, double until, ToDoubleFunction<Tick> value) {
        return span(from, until).mapToDouble(value).sum();
    }

    private Stream<Tick> span(double from, double until) {
        return ticks.subList(index(from), index(until)).stream();
    }

    private Tick at(long nanos) {
        return ticks.get(index(nanos / 1e9));
    }

    private static int index(double second) {
        return (int) (second * TICKS + 1e-6);
    }

    private static final class Tick {
        final Times latencies = new Times();
        final Times unloaded = new Times();
        int offered;
        int succeeded;
        int refused;
        int watched;
        int watchedSucceeded;
        int reachedBackend;
        double usefulWork;
    }

    private static final class Times {
        private long[] nanos = new long[0];
        private int size;

        void add(long value) {
            if (size == nanos.length) {
                nanos = Arrays.copyOf(nanos, 2 * size + 4);
            }
            nanos[size++] = value;
        }

        LongStream stream() {
            return Arrays.stream(nanos, 0, size);
        }
    }
}
