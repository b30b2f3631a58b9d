package dev.ballast.benchmarks.report;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/** A Markdown table. */
public final class Table {
    private final List<String> lines = new ArrayList<>();

    public Table(String... headings) {
        row(headings);
        lines.add("|---".repeat(headings.length) + "|");
    }

    public void row(String... cells) {
        lines.add("| " + String.join(" | ", cells) + " |");
    }

    /** The cells of the row of a written table that starts with a given cell. */
    public static Optional<String[]> findRow(String table, String firstCell) {
        return table.lines()
                .filter(line -> line.startsWith("| " + firstCell + " |"))
                .findFirst()
                .map(line -> line.substring(2, line.length() - 2).split(" \\| ", -1));
    }

    /** A number for a cell, the same in every locale. */
    public static String number(double value, int decimals) {
        return String.format(Locale.ROOT, "%,." + decimals + "f", value);
    }

    @Override
    public String toString() {
        return String.join("\n", lines);
    }
}
