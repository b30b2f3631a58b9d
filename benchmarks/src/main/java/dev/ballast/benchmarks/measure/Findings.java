package dev.ballast.benchmarks.measure;

import dev.ballast.benchmarks.report.Charts;
import dev.ballast.benchmarks.report.Machine;
import dev.ballast.benchmarks.report.Page;
import dev.ballast.benchmarks.report.Section;
import dev.ballast.benchmarks.report.Table;
import java.io.IOException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jfree.chart.JFreeChart;
import org.jfree.data.statistics.DefaultStatisticalCategoryDataset;

/** A run's figures, as sections of a report or of the docs. */
public final class Findings {
    private static final String TARGETS = "targets";

    private final String origin;
    private final Map<Case, Figure> figures;
    private final List<String> failed;

    Findings(Form form, Map<Case, Figure> figures, List<String> failed) {
        this.origin = "Form `" + form.name().toLowerCase(Locale.ROOT) + "`; " + Machine.describe() + ".";
        this.figures = figures;
        this.failed = List.copyOf(failed);
    }

    /** The ids of the cases that threw, and so have no figures. */
    public List<String> failed() {
        return failed;
    }

    /** Everything that the run measured, the targets first. */
    public List<Section> report() {
        return sections("", group -> !casesOf(group).isEmpty());
    }

    /** The groups that the run measured whole. Targets that it did not measure keep their rows from the docs. */
    public List<Section> forDocs(Page docs) throws IOException {
        List<Case> all = Case.all();
        return sections(
                docs.read(TARGETS),
                group -> !casesOf(group).isEmpty()
                        && all.stream().filter(it -> it.group() == group).allMatch(figures::containsKey));
    }

    private List<Section> sections(String earlierTargets, Predicate<Group> shown) {
        return Stream.concat(
                        Stream.of(targets(earlierTargets)),
                        Stream.of(Group.values()).filter(shown).map(this::section))
                .toList();
    }

    private Section targets(String earlier) {
        Map<String, Figure> byId = new HashMap<>();
        figures.forEach((measured, figure) -> byId.put(measured.id(), figure));
        Table table = new Table("Work", "Target", "Measured", "Result");
        for (Target target : Target.ALL) {
            target.row(byId).or(() -> Table.findRow(earlier, target.work())).ifPresent(table::row);
        }
        return new Section(TARGETS, "Targets", table + "\n\n" + origin, null);
    }

    private Section section(Group group) {
        Table table = new Table("Variant", "Measure", "Score", "Unit", "Bytes for each");
        casesOf(group)
                .forEach((measured, figure) -> table.row(
                        measured.variantLabel(),
                        measured.methodLabel(),
                        figure.score().format(figure.score().value() < 100 ? 1 : 0),
                        figure.unit(),
                        // A single shot's allocation cannot be told from that of its setup.
                        group.isSingleShot() ? "" : figure.bytes().format(0)));
        return new Section(
                group.name().toLowerCase(Locale.ROOT),
                group.title,
                table + "\n\n" + origin,
                group.charted ? chart(group) : null);
    }

    private JFreeChart chart(Group group) {
        DefaultStatisticalCategoryDataset times = new DefaultStatisticalCategoryDataset();
        casesOf(group).forEach((measured, figure) -> {
            if (figure.unit().equals("ns/op")) {
                Estimate time = figure.score();
                String label = measured.variantLabel() + ": " + Table.number(time.value(), 0);
                times.add(time.value(), Double.isNaN(time.error()) ? 0 : time.error(), "time", label);
            }
        });
        return Charts.errorBars(group.title, "nanoseconds for a call, one thread (less is better)", times);
    }

    private Map<Case, Figure> casesOf(Group group) {
        Map<Case, Figure> own = new LinkedHashMap<>(figures);
        own.keySet().removeIf(measured -> measured.group() != group);
        return own;
    }
}
