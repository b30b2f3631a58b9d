package dev.ballast.benchmarks.report;

import org.jfree.chart.JFreeChart;
import org.jspecify.annotations.Nullable;

/**
 * A part of a report, with at most one chart.
 *
 * @param name names the marks in the docs, and the chart's file
 */
public record Section(
        String name, String title, String text, @Nullable JFreeChart chart) {
    /** The text, and a link to the chart. */
    String markdown() {
        return chart == null ? text : (text + "\n\n![" + title + "](" + chartFile() + ")").strip();
    }

    String chartFile() {
        return "charts/" + name + ".png";
    }
}
