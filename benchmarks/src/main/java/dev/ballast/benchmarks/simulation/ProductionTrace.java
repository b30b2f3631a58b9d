package dev.ballast.benchmarks.simulation;

import static com.google.common.base.Preconditions.checkArgument;

import dev.ballast.core.internal.text.CallerText;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.LocalDateTime;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/**
 * Requests to a language model, from a CSV file with the columns {@value #HEADER}. Such a trace has no latencies, so a
 * call's work is taken to be 20 ms for each generated token, and a fiftieth of that for each token of context.
 */
final class ProductionTrace {
    private static final String HEADER = "TIMESTAMP,ContextTokens,GeneratedTokens";
    private static final Work TOKEN = new Work(Work.Shape.CONSTANT, 20);
    private static final double CONTEXT_TOKENS_FOR_ONE = 50;
    private static final double DEADLINE_SECONDS = 30;

    /** A run keeps figures for each tenth of a second. */
    private static final Duration LONGEST = Duration.ofDays(1);

    private record Row(LocalDateTime arrival, double tokens) {}

    private final List<Row> rows;

    private ProductionTrace(List<Row> rows) {
        this.rows = rows;
    }

    /** Throws an {@link IllegalArgumentException} that names the line if the file is no such trace. */
    static ProductionTrace read(Path file) throws IOException {
        checkArgument(Files.isRegularFile(file), "%s is not a file", file);
        List<String> lines = new String(Files.readAllBytes(file), StandardCharsets.UTF_8)
                .replace("\uFEFF", "")
                .lines()
                .map(line -> line.replace("\"", "").replaceAll("\\h*,\\h*", ",").strip())
                .toList();
        checkArgument(
                !lines.isEmpty() && lines.get(0).equalsIgnoreCase(HEADER),
                "%s must be UTF-8 text that starts with the line %s",
                file,
                HEADER);
        List<Row> rows = new ArrayList<>();
        for (int i = 1; i < lines.size(); i++) {
            if (!lines.get(i).replace(",", "").isEmpty()) {
                rows.add(parse(lines.get(i), file + ", line " + (i + 1)));
            }
        }
        checkArgument(!rows.isEmpty(), "%s holds no requests", file);
        rows.sort(Comparator.comparing(Row::arrival));
        ProductionTrace trace = new ProductionTrace(rows);
        checkArgument(trace.seconds() <= LONGEST.toSeconds(), "%s must not span more than a day", file);
        return trace;
    }

    private static Row parse(String line, String where) {
        String mistake = where + ": expected a row such as 2023-11-16 18:17:03.97,4808,10, but found "
                + CallerText.quote(line, 60);
        checkArgument(line.matches("[^,]+,\\d{1,9},\\d{1,9}"), mistake);
        String[] cells = line.split(",", -1);
        try {
            return new Row(
                    LocalDateTime.parse(cells[0].replace(' ', 'T')),
                    Integer.parseInt(cells[1]) / CONTEXT_TOKENS_FOR_ONE + Integer.parseInt(cells[2]));
        } catch (DateTimeParseException e) {
            throw new IllegalArgumentException(mistake, e);
        }
    }

    /** The workers that the trace keeps busy on average. */
    double meanWorkers() {
        return rows.stream().mapToDouble(Row::tokens).sum() * TOKEN.mean() / 1000 / seconds();
    }

    /** The trace at its own speed. */
    Scenario on(int workers) {
        return new Scenario(workers + " workers", s -> {
            s.size(workers, TOKEN);
            s.deadline = DEADLINE_SECONDS;
            s.span(0, seconds(), seconds());
            s.main.from("gateway").load = (sender, random) ->
                    rows.forEach(row -> sender.after(second(row), () -> sender.call(row.tokens(), outcome -> {})));
            s.expect(Goal.noHarm());
        });
    }

    private double seconds() {
        return Math.floor(second(rows.get(rows.size() - 1))) + 1;
    }

    private double second(Row row) {
        return Duration.between(rows.get(0).arrival(), row.arrival()).toMillis() / 1000.0;
    }
}
