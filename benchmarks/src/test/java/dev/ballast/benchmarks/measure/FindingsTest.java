package dev.ballast.benchmarks.measure;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.benchmarks.report.Page;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.DoubleStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FindingsTest {
    @TempDir
    Path folder;

    @Test
    void aFilteredRunReplacesOnlyItsOwnTargetsInTheDocs() throws IOException {
        Page docs = new Page(Files.copy(Path.of("../docs/performance.md"), folder.resolve("performance.md")));
        docs.update(findings("", 100).forDocs(docs));

        docs.update(findings("Core.oneThread", 777).forDocs(docs));

        assertThat(docs.read("targets").lines())
                .filteredOn(line -> line.contains("| at "))
                .hasSameSizeAs(Target.ALL)
                .anyMatch(line -> line.matches(".*Four policies: allocation.* 777 ± 0 B.*"))
                .anyMatch(line -> line.matches(".*JSON call.* 100 ± 0 B.*"));
    }

    @Test
    void aTargetIsComputedFromTheFiguresOfItsCases() {
        Target rules = target("Three rules");
        Map<String, Figure> figures = Map.of(
                "Rules.oneThread:BARE", figure(1000),
                "Rules.oneThread:BALLAST", figure(1500),
                "Rules.oneThread:HAND_WIRED", figure(3000));

        assertThat(rules.row(figures).orElseThrow()).endsWith("at most 0.80×", "0.25 ± 0.00×", "met");
        assertThat(rules.row(Map.of())).isEmpty();
    }

    @Test
    void aVerdictIsInconclusiveWhereTheErrorSpansTheTarget() {
        Target atMost = target("Parsing JSON");
        assertThat(atMost.verdict(new Estimate(1.55, 0.1))).isEqualTo("**missed**");
        assertThat(atMost.verdict(new Estimate(1.45, 0.1))).isEqualTo("inconclusive");
        assertThat(atMost.verdict(new Estimate(1.35, 0.1))).isEqualTo("inconclusive");
        assertThat(atMost.verdict(new Estimate(1.25, 0.1))).isEqualTo("met");
        assertThat(atMost.verdict(new Estimate(1.25, Double.NaN))).isEqualTo("inconclusive");

        Target atLeast = target("Four policies: throughput");
        assertThat(atLeast.verdict(new Estimate(1.8, 0.3))).isEqualTo("inconclusive");
        assertThat(atLeast.verdict(new Estimate(1.9, 0.01))).isEqualTo("**missed**");
        assertThat(atLeast.verdict(new Estimate(2.1, 0.01))).isEqualTo("met");
    }

    @Test
    void aCpuRatioIsTakenWithinEachSetOfJvmsAndAgainstTheVariantsOwnBaseline() {
        List<Map<CpuVariant, Double>> sets = DoubleStream.of(1000, 2000, 3000)
                .mapToObj(bare -> Map.of(
                        CpuVariant.BARE, bare,
                        CpuVariant.DEFAULT_SERVER, 1.25 * bare,
                        CpuVariant.BARE_WITH_DEADLINE, 2 * bare,
                        CpuVariant.DEFAULT_CLIENT, 3 * bare))
                .toList();

        assertThat(CpuCost.cell(CpuVariant.DEFAULT_SERVER, sets)).isEqualTo("1.25 ± 0.00×");
        assertThat(CpuCost.cell(CpuVariant.DEFAULT_CLIENT, sets)).isEqualTo("1.50 ± 0.00×");
        assertThat(CpuCost.cell(CpuVariant.BARE, sets)).startsWith("2.0 ± ").endsWith(" µs");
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
        return new Figure("ns/op", Collections.nCopies(3, new Figure.Jvm(score, score)));
    }
}
