package dev.ballast.benchmarks.measure;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.benchmarks.report.Page;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FindingsTest {
    @TempDir
    Path folder;

    @Test
    void theDocsHaveASectionForEveryGroupAndAFilteredRunReplacesOnlyItsOwn() throws IOException {
        Page docs = new Page(Files.copy(Path.of("../docs/performance.md"), folder.resolve("performance.md")));
        docs.update(findings("", 100).forDocs(docs));
        String core = docs.read("core");

        docs.update(findings("Filter|Core.oneThread:FAILSAFE|THOUSAND", 777).forDocs(docs));

        assertThat(docs.read("filter")).contains("777").doesNotContain("100");
        assertThat(docs.read("core")).isEqualTo(core).contains("charts/core.png");
        assertThat(docs.read("targets").lines())
                .filteredOn(line -> line.contains("| at "))
                .hasSameSizeAs(Target.ALL);
    }

    @Test
    void aTargetIsComputedFromTheFiguresOfItsCases() {
        Target rules = target("Three rules");
        Map<String, Figure> figures = Map.of(
                "Rules.oneThread:BARE", figure(1000),
                "Rules.oneThread:BALLAST", figure(1500),
                "Rules.oneThread:HAND_WIRED", figure(3000));

        assertThat(rules.row(figures).orElseThrow()).endsWith("at most 0.60×", "0.25 ± 0.01×", "met");
        assertThat(rules.row(Map.of())).isEmpty();
    }

    @Test
    void aVerdictSaysWhenTheErrorCouldTurnIt() {
        Target server = target("Server chain: time");
        assertThat(server.verdict(new Estimate(1.5, 0.1))).isEqualTo("**missed**");
        assertThat(server.verdict(new Estimate(1.4, 0.1))).isEqualTo("**missed**, by less than the error");
        assertThat(server.verdict(new Estimate(1.3, 0.1))).isEqualTo("met, by less than the error");

        Target netty = target("Netty, server");
        assertThat(netty.verdict(new Estimate(0.95, 0.06))).isEqualTo("met, only by the error");
        assertThat(netty.verdict(new Estimate(0.95, 0.01))).isEqualTo("**missed**");
    }

    private static Target target(String work) {
        return Target.ALL.stream()
                .filter(it -> it.work().startsWith(work))
                .findFirst()
                .orElseThrow();
    }

    private static Findings findings(String filter, double score) {
        Map<Case, Figure> figures = new LinkedHashMap<>();
        Case.all().stream()
                .filter(it -> Pattern.compile(filter).matcher(it.id()).find())
                .forEach(it -> figures.put(it, figure(score)));
        return new Findings(Form.FULL, figures, List.of());
    }

    private static Figure figure(double score) {
        return new Figure(new Estimate(score, 10), "ns/op", new Estimate(64, 0));
    }
}
