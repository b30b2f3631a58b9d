package dev.ballast.benchmarks.simulation;

import static com.google.common.base.Preconditions.checkArgument;

import dev.ballast.benchmarks.report.Charts;
import dev.ballast.benchmarks.report.Section;
import dev.ballast.benchmarks.report.Table;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.IntToDoubleFunction;
import java.util.function.LongFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jfree.data.category.DefaultCategoryDataset;
import org.jfree.data.xy.XYDataset;
import org.jfree.data.xy.XYSeries;
import org.jfree.data.xy.XYSeriesCollection;
import org.slf4j.LoggerFactory;

/** Every scenario under every protection, as sections of a report. */
public final class Study {
    public static final long DEFAULT_SEED = 1;

    /** The upper ends of the bands of service time, in seconds. */
    private static final List<Double> BANDS = List.of(0.03, 0.3, 5.0);

    /** The seeds on which each chosen scenario runs, at most. Some last an hour, and new days tell more than repeats. */
    private static final int MOST_REPEATS = 4;

    private static final int DAYS_PER_SEED = 25;
    private static final int OVERLOADS_PER_SEED = 10;

    /** The workers on which a trace runs, as multiples of those that it keeps busy on average. */
    private static final List<Double> TRACE_SIZES = List.of(0.5, 0.8, 1.0, 1.5, 2.0, 3.0, 4.0);

    private static final List<Protection> CONTENDERS =
            List.of(Protection.BY_HAND, Protection.VEGAS_WINDOWED, Protection.GRADIENT2_WINDOWED, Protection.ADAPTIVE);

    static {
        // SLF4J prints a warning if parallel runs log while it is still starting.
        LoggerFactory.getILoggerFactory();
    }

    private final long seed;
    private final int seeds;

    /** The peers run with {@code seed}, and the adaptive chain with so many from there on. Each seed brings 25 random days for each side and 10 random overloads. */
    public Study(long seed, int seeds) {
        checkArgument(seeds >= 1 && seeds <= 1000, "seeds must be from 1 to 1000, but is %s", seeds);
        this.seed = seed;
        this.seeds = seeds;
    }

    public List<Section> run() {
        return List.of(goals(), ordinary(), days(), clientDays(), overloads(), overload(), blip(), peers());
    }

    /** Replays a {@link ProductionTrace} on backends of several sizes. */
    public static Section trace(Path file) throws IOException {
        ProductionTrace trace = ProductionTrace.read(file);
        List<Scenario> sizes = TRACE_SIZES.stream()
                .map(size -> (int) Math.max(1, Math.round(size * trace.meanWorkers())))
                .distinct()
                .map(trace::on)
                .toList();
        return new Section(
                "trace", "Calls of the trace that succeed", successShares("Backend", sizes, DEFAULT_SEED), null);
    }

    private Section ordinary() {
        List<Scenario> days = List.of(
                OrdinaryDays.BATCH,
                OrdinaryDays.CLOSED_LOOP,
                OrdinaryDays.HOT_ROW,
                OrdinaryDays.HUNG_SHARD,
                OrdinaryDays.NESTED,
                OrdinaryDays.HANG,
                OrdinaryDays.BESIDE_A_HANG,
                Catalogue.QUIET_CALLER,
                Catalogue.CHEAP_METHOD);
        return new Section("ordinary", "Calls that succeed", successShares("Day", days, seed), null);
    }

    /** Where a scenario watches some calls, the share is of those, during the trouble. */
    private static String successShares(String heading, List<Scenario> scenarios, long seed) {
        List<Protection> protections =
                Stream.concat(Stream.of(Protection.NONE), CONTENDERS.stream()).toList();
        Table table = new Table(cells(List.of(heading), protections.stream().map(protection -> protection.label)));
        for (Scenario scenario : scenarios) {
            boolean watches = scenario.traffic.stream().anyMatch(kind -> kind.watched);
            Stream<String> shares = protections.parallelStream()
                    .map(protection -> Simulation.run(scenario, protection, seed))
                    .map(run -> watches ? run.watchedSuccessShare(scenario.from, scenario.until) : run.successShare())
                    .map(share -> Table.number(100 * share, 1) + " %");
            table.row(cells(List.of(scenario.name), shares));
        }
        return table.toString();
    }

    private Section days() {
        return new Section("days", "Random days", gains(RandomDays::of, CONTENDERS), null);
    }

    private Section clientDays() {
        List<Protection> chains = List.of(Protection.DEFAULT, Protection.ADAPTIVE);
        return new Section("client-days", "Random days of a client", gains(RandomClientDays::of, chains), null);
    }

    /** How the share of successes on each random day compares with that of no protection. */
    private String gains(LongFunction<Scenario> days, List<Protection> protections) {
        long[] drawn = LongStream.range(DAYS_PER_SEED * seed, DAYS_PER_SEED * (seed + seeds))
                .toArray();
        double[] unprotected = successShares(days, drawn, Protection.NONE);
        Table table = new Table(
                "Of " + drawn.length + " days, against no protection",
                "Over 0.5 points worse",
                "Over 5 points worse",
                "Worst",
                "Over 0.5 points better",
                "Mean");
        for (Protection protection : protections) {
            double[] shares = successShares(days, drawn, protection);
            double[] gains = IntStream.range(0, drawn.length)
                    .mapToDouble(day -> 100 * (shares[day] - unprotected[day]))
                    .toArray();
            table.row(
                    protection.label,
                    Long.toString(
                            DoubleStream.of(gains).filter(gain -> gain < -0.5).count()),
                    Long.toString(
                            DoubleStream.of(gains).filter(gain -> gain < -5).count()),
                    Table.number(DoubleStream.of(gains).min().orElseThrow(), 1),
                    Long.toString(
                            DoubleStream.of(gains).filter(gain -> gain > 0.5).count()),
                    Table.number(DoubleStream.of(gains).average().orElseThrow(), 1));
        }
        return table.toString();
    }

    private static double[] successShares(LongFunction<Scenario> days, long[] drawn, Protection protection) {
        return LongStream.of(drawn)
                .parallel()
                .mapToDouble(
                        day -> Simulation.run(days.apply(day), protection, day).successShare())
                .toArray();
    }

    private Section goals() {
        int repeats = Math.min(seeds, MOST_REPEATS);
        Table table = new Table("Scenario", "Goal", "Worst of " + repeats + " seeds", "Seeds that miss it");
        for (Scenario scenario : Catalogue.ALL) {
            List<double[]> runs = LongStream.range(seed, seed + repeats)
                    .parallel()
                    .mapToObj(each -> figures(scenario, Protection.ADAPTIVE, each))
                    .toList();
            for (int i = 0; i < scenario.goals.size(); i++) {
                Goal goal = scenario.goals.get(i);
                int index = i;
                double[] values = runs.stream().mapToDouble(run -> run[index]).toArray();
                table.row(
                        i == 0 ? scenario.name : "",
                        goal.toString(),
                        goal.format(DoubleStream.of(values).reduce(goal::worse).orElseThrow()),
                        Long.toString(DoubleStream.of(values)
                                .filter(value -> !goal.isMet(value))
                                .count()));
            }
        }
        return new Section("goals", "The adaptive chain and its goals", table.toString(), null);
    }

    private Section peers() {
        Table table = byProtection("Scenario", "Goal");
        for (Scenario scenario : Catalogue.ALL) {
            List<double[]> runs = Stream.of(Protection.values())
                    .parallel()
                    .map(each -> figures(scenario, each, seed))
                    .toList();
            for (int i = 0; i < scenario.goals.size(); i++) {
                Goal goal = scenario.goals.get(i);
                int index = i;
                table.row(cells(
                        List.of(i == 0 ? scenario.name : "", goal.toString()),
                        runs.stream().map(run -> goal.format(run[index]) + (goal.isMet(run[index]) ? "" : " ✗"))));
            }
        }
        return new Section("peers", "Every protection in every scenario", table.toString(), null);
    }

    private Section overloads() {
        Table table = new Table("Calls take", "Runs", "No harm", "90 % of a bulkhead sized by hand", "p99 within 4×");
        double from = 0;
        for (double until : BANDS) {
            double above = from;
            List<boolean[]> runs = LongStream.range(OVERLOADS_PER_SEED * seed, OVERLOADS_PER_SEED * (seed + seeds))
                    .parallel()
                    .filter(each -> RandomOverloads.slowest(RandomOverloads.of(each)) > above
                            && RandomOverloads.slowest(RandomOverloads.of(each)) <= until)
                    .mapToObj(each -> Simulation.run(RandomOverloads.of(each), Protection.ADAPTIVE, each)
                            .goalsMet())
                    .toList();
            Stream<String> met = IntStream.range(0, 3)
                    .mapToObj(goal ->
                            Long.toString(runs.stream().filter(run -> run[goal]).count()));
            table.row(cells(
                    List.of("up to " + Table.number(1000 * until, 0) + " ms", Integer.toString(runs.size())), met));
            from = until;
        }
        return new Section(
                "overloads", "Random overloads in which the adaptive chain met a goal", table.toString(), null);
    }

    private Section overload() {
        DefaultCategoryDataset goodput = new DefaultCategoryDataset();
        for (Scenario scenario : List.of(
                OrdinaryDays.LARGE, OrdinaryDays.MIXED, Catalogue.FLOODED, Catalogue.SURGE, Catalogue.HIDDEN_QUEUE)) {
            double from = scenario.settled();
            boolean healthy = OrdinaryDays.ALL.contains(scenario);
            for (Protection protection : Protection.values()) {
                Results run = Simulation.run(scenario, protection, seed);
                double share = healthy ? run.successShare(from, scenario.until) : run.goodput(from, scenario.until);
                goodput.addValue(100 * share, protection.label, scenario.name);
            }
        }
        String title = "Goodput, healthy and overloaded";
        return new Section("overload", title, "", Charts.groupedBars(title, "% of what is attainable", goodput));
    }

    private Section blip() {
        Scenario scenario = Catalogue.BLIP;
        XYSeriesCollection successes = new XYSeriesCollection();
        XYSeriesCollection load = new XYSeriesCollection();
        for (Protection protection : List.of(Protection.NONE, Protection.DEFAULT, Protection.ADAPTIVE)) {
            Results run = Simulation.run(scenario, protection, seed);
            successes.addSeries(series(protection, scenario, second -> 100 * run.successShare(second, second + 1)));
            load.addSeries(series(protection, scenario, second -> run.backendLoad(second, second + 1)));
        }
        List<Map.Entry<String, XYDataset>> panels =
                List.of(Map.entry("successes, %", successes), Map.entry("backend load, ×", load));
        return new Section(
                "blip",
                scenario.name,
                "",
                Charts.timelines(scenario.name + " (shaded)", panels, (int) scenario.from, (int) scenario.until));
    }

    private static XYSeries series(Protection protection, Scenario scenario, IntToDoubleFunction value) {
        XYSeries series = new XYSeries(protection.label);
        for (int second = 0; second < scenario.seconds; second++) {
            series.add(second + 0.5, value.applyAsDouble(second));
        }
        return series;
    }

    private static double[] figures(Scenario scenario, Protection protection, long seed) {
        Results run = Simulation.run(scenario, protection, seed);
        return scenario.goals.stream()
                .mapToDouble(goal -> goal.figure().applyAsDouble(run))
                .toArray();
    }

    private static Table byProtection(String... first) {
        return new Table(cells(List.of(first), Stream.of(Protection.values()).map(protection -> protection.label)));
    }

    private static String[] cells(List<String> first, Stream<String> rest) {
        return Stream.concat(first.stream(), rest).toArray(String[]::new);
    }
}
