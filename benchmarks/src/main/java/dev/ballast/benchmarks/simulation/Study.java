package dev.ballast.benchmarks.simulation;

import dev.ballast.benchmarks.report.Charts;
import dev.ballast.benchmarks.report.Section;
import dev.ballast.benchmarks.report.Table;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.function.IntToDoubleFunction;
import org.jfree.data.category.DefaultCategoryDataset;
import org.jfree.data.xy.XYDataset;
import org.jfree.data.xy.XYSeries;
import org.jfree.data.xy.XYSeriesCollection;

/** Every scenario under every protection, as sections of a report. */
public final class Study {
    public static final long DEFAULT_SEED = 1;

    private static final int SECONDS_FOR_A_POINT = 2;

    private final long seed;

    public Study(long seed) {
        this.seed = seed;
    }

    public List<Section> run() {
        return List.of(
                overload(),
                fault("outage", Scenario.OUTAGE),
                fault("quiet-outage", Scenario.QUIET_OUTAGE),
                fault("slow", Scenario.SLOW),
                fault("storm", Scenario.STORM),
                fault("blip", Scenario.BLIP));
    }

    private Section overload() {
        Table table =
                new Table("Load", "Protection", "Goodput, % of capacity", "Latency p50 / p99, ms", "Backend load");
        DefaultCategoryDataset goodput = new DefaultCategoryDataset();
        for (Scenario scenario : List.of(Scenario.load(1), Scenario.load(2), Scenario.load(10), Scenario.LARGE)) {
            for (Protection protection : Protection.values()) {
                Trace trace = Simulation.run(scenario, protection, seed);
                double percent = 100 * trace.goodput() / scenario.capacity();
                table.row(
                        scenario.name(),
                        protection.label,
                        Table.number(percent, 1),
                        trace.latencies().summary(),
                        times(trace.settledBackendLoad()));
                goodput.addValue(percent, protection.label, scenario.name());
            }
        }
        String title = "Goodput by offered load";
        return new Section(
                "overload",
                title,
                table.toString(),
                Charts.groupedBars(title, "calls answered in time, % of capacity", goodput));
    }

    private Section fault(String name, Scenario scenario) {
        Table table = new Table(
                "Protection",
                "Goodput, calls/s",
                "Latency p50 / p99, ms",
                "Backend load",
                "Its peak",
                "Failed in the whole run",
                "Recovery");
        XYSeriesCollection successes = new XYSeriesCollection();
        XYSeriesCollection load = new XYSeriesCollection();
        for (Protection protection : Protection.values()) {
            Trace trace = Simulation.run(scenario, protection, seed);
            OptionalInt recovery = trace.recovery();
            table.row(
                    protection.label,
                    Table.number(trace.goodput(), 0),
                    trace.latencies().summary(),
                    times(trace.settledBackendLoad()),
                    times(trace.peakBackendLoad()),
                    Table.number(100 * (1 - trace.successShare(0, scenario.seconds())), 1) + " %",
                    recovery.isPresent()
                            ? recovery.getAsInt() + " s"
                            : "not in " + (scenario.seconds() - scenario.until()) + " s");
            successes.addSeries(series(
                    protection, scenario, second -> 100 * trace.successShare(second, second + SECONDS_FOR_A_POINT)));
            load.addSeries(
                    series(protection, scenario, second -> trace.backendLoad(second, second + SECONDS_FOR_A_POINT)));
        }
        List<Map.Entry<String, XYDataset>> panels =
                List.of(Map.entry("successes, %", successes), Map.entry("backend load, ×", load));
        return new Section(
                name,
                scenario.name(),
                table.toString(),
                Charts.timelines(
                        scenario.name() + " (the fault is shaded)", panels, scenario.from(), scenario.until()));
    }

    private static XYSeries series(Protection protection, Scenario scenario, IntToDoubleFunction value) {
        XYSeries series = new XYSeries(protection.label);
        for (int second = 0; second < scenario.seconds(); second += SECONDS_FOR_A_POINT) {
            series.add(second + SECONDS_FOR_A_POINT / 2.0, value.applyAsDouble(second));
        }
        return series;
    }

    private static String times(double multiple) {
        return Table.number(multiple, 2) + "×";
    }
}
