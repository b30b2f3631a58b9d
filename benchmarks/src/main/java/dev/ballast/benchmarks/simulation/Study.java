package dev.ballast.benchmarks.simulation;

import static com.google.common.base.Preconditions.checkArgument;

import dev.ballast.benchmarks.report.Charts;
import dev.ballast.benchmarks.report.Section;
import dev.ballast.benchmarks.report.Table;
import java.util.List;
import java.util.Map;
import java.util.function.IntToDoubleFunction;
import java.util.function.LongFunction;
import java.util.stream.DoubleStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jfree.data.category.DefaultCategoryDataset;
import org.jfree.data.xy.XYDataset;
import org.jfree.data.xy.XYSeries;
import org.jfree.data.xy.XYSeriesCollection;

/** Every scenario under every protection, as sections of a report. */
public final class Study {
    public static final long DEFAULT_SEED = 1;

    /** The upper ends of the bands of service time, in seconds. */
    private static final List<Double> BANDS = List.of(0.03, 0.3, 5.0);

    private final long seed;
    private final int seeds;

    /** The peers run with {@code seed}, and the adaptive chain with so many from there on. Ten random scenarios of each kind go with a seed. */
    public Study(long seed, int seeds) {
        checkArgument(seeds >= 1 && seeds <= 1000, "seeds must be from 1 to 1000, but is %s", seeds);
        this.seed = seed;
        this.seeds = seeds;
    }

    public List<Section> run() {
        return List.of(goals(), random(), overload(), blip(), peers());
    }

    private Section goals() {
        Table table = new Table("Scenario", "Goal", "Worst of " + seeds + " seeds", "Seeds that miss it");
        for (Scenario scenario : Catalogue.ALL) {
            List<double[]> runs = LongStream.range(seed, seed + seeds)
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

    private Section random() {
        Table table = byProtection("Load", "Calls take", "Runs");
        addBands(table, "healthy", RandomScenarios::healthy);
        addBands(table, "overloaded", RandomScenarios::overloaded);
        return new Section("random", "Random scenarios in which all goals were met", table.toString(), null);
    }

    private void addBands(Table table, String load, LongFunction<Scenario> draw) {
        double from = 0;
        for (double until : BANDS) {
            double above = from;
            long[] drawn = LongStream.range(10 * seed, 10 * (seed + seeds))
                    .filter(each -> RandomScenarios.slowest(draw.apply(each)) > above
                            && RandomScenarios.slowest(draw.apply(each)) <= until)
                    .toArray();
            Stream<String> met = Stream.of(Protection.values())
                    .map(protection -> Long.toString(LongStream.of(drawn)
                            .parallel()
                            .filter(each -> Simulation.run(draw.apply(each), protection, each)
                                    .meetsGoals())
                            .count()));
            table.row(cells(
                    List.of(load, "up to " + Table.number(1000 * until, 0) + " ms", Integer.toString(drawn.length)),
                    met));
            from = until;
        }
    }

    private Section overload() {
        DefaultCategoryDataset goodput = new DefaultCategoryDataset();
        for (Scenario scenario :
                List.of(Catalogue.LARGE, Catalogue.MIXED, Catalogue.FLOODED, Catalogue.SURGE, Catalogue.HIDDEN_QUEUE)) {
            double from = scenario.from + Goal.SETTLING;
            double attainable = Math.min(1, scenario.rate.applyAsDouble(from) / scenario.capacity(from));
            for (Protection protection : Protection.values()) {
                Trace trace = Simulation.run(scenario, protection, seed);
                double share =
                        attainable < 1 ? trace.successShare(from, scenario.until) : trace.goodput(from, scenario.until);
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
            Trace trace = Simulation.run(scenario, protection, seed);
            successes.addSeries(series(protection, scenario, second -> 100 * trace.successShare(second, second + 1)));
            load.addSeries(series(protection, scenario, second -> trace.backendLoad(second, second + 1)));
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
        Trace trace = Simulation.run(scenario, protection, seed);
        return scenario.goals.stream()
                .mapToDouble(goal -> goal.figure().applyAsDouble(trace))
                .toArray();
    }

    private static Table byProtection(String... first) {
        return new Table(cells(List.of(first), Stream.of(Protection.values()).map(protection -> protection.label)));
    }

    private static String[] cells(List<String> first, Stream<String> rest) {
        return Stream.concat(first.stream(), rest).toArray(String[]::new);
    }
}
