package dev.ballast.benchmarks.report;

import static com.google.common.base.Preconditions.checkArgument;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.StringJoiner;
import org.jfree.chart.ChartUtils;

/** A Markdown file with its charts in a folder beside it. */
public record Page(Path file) {
    private static final int CHART_WIDTH = 860;
    private static final int CHART_HEIGHT = 460;

    /** Writes the file anew. */
    public void write(String title, List<Section> sections) throws IOException {
        StringJoiner text = new StringJoiner("\n\n", "", "\n").add("# " + title);
        sections.forEach(section -> text.add("## " + section.title()).add(section.markdown()));
        save(text.toString(), sections);
    }

    /** Replaces what stands between each section's marks, and leaves all else. A section without marks is left out. */
    public void update(List<Section> all) throws IOException {
        StringBuilder text = new StringBuilder(Files.readString(file));
        List<Section> sections = all.stream()
                .filter(section -> text.indexOf(opening(section.name())) >= 0)
                .toList();
        for (Section section : sections) {
            Span span = find(text.toString(), section.name());
            text.replace(span.start(), span.end(), "\n" + section.markdown() + "\n");
        }
        save(text.toString(), sections);
    }

    /** What stands between a section's marks. */
    public String read(String name) throws IOException {
        String text = Files.readString(file);
        Span span = find(text, name);
        return text.substring(span.start(), span.end()).strip();
    }

    private Span find(String text, String name) {
        String opening = opening(name);
        int start = text.indexOf(opening);
        int end = text.indexOf("<!-- end: " + name + " -->", start);
        checkArgument(start >= 0 && end >= 0, "%s has no section between %s and <!-- end: %s -->", file, opening, name);
        return new Span(start + opening.length(), end);
    }

    private static String opening(String name) {
        return "<!-- figures: " + name + " -->";
    }

    private void save(String text, List<Section> sections) throws IOException {
        Files.createDirectories(file.resolveSibling("charts"));
        Files.writeString(file, text);
        for (Section section : sections) {
            if (section.chart() != null) {
                ChartUtils.saveChartAsPNG(
                        file.resolveSibling(section.chartFile()).toFile(), section.chart(), CHART_WIDTH, CHART_HEIGHT);
            }
        }
    }

    private record Span(int start, int end) {}
}
