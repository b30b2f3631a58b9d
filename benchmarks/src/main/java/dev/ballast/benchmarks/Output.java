package dev.ballast.benchmarks;

import static com.google.common.base.Preconditions.checkArgument;

import dev.ballast.benchmarks.report.Page;
import dev.ballast.benchmarks.report.Section;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Option;

/** Where a command's findings go. */
final class Output {
    static final Page DOCS = new Page(Path.of("docs", "performance.md"));

    @Option(names = "--out", paramLabel = "DIR", description = "The report's folder (${DEFAULT-VALUE}).")
    Path folder = Path.of("benchmarks", "target", "report");

    @Option(names = "--docs", description = "Also rewrite the figures and charts of docs/performance.md.")
    boolean docs;

    /** Fails now rather than after a long run. */
    void check() throws IOException {
        checkArgument(!docs || Files.exists(DOCS.file()), "--docs needs %s: run from the project's root", DOCS.file());
        Files.createDirectories(folder);
    }

    void report(String name, List<Section> sections) throws IOException {
        Page page = new Page(folder.resolve(name + ".md"));
        page.write("Ballast " + name, sections);
        System.out.println("\n" + Files.readString(page.file()) + "\nWritten to " + page.file());
    }

    void publish(String name, List<Section> sections) throws IOException {
        report(name, sections);
        if (docs) {
            DOCS.update(sections);
        }
    }
}
