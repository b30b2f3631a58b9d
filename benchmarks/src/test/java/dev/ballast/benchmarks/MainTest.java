package dev.ballast.benchmarks;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.benchmarks.measure.JmhRun;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;

class MainTest {
    @TempDir
    Path out;

    @Test
    @EnabledIfSystemProperty(
            named = "ballast.test.all",
            matches = "true",
            disabledReason = "It takes long; .ci/run runs it")
    void theSmokeFormRunsEveryBenchmarkAndClaimsNoTarget() throws IOException {
        assertThat(Main.execute("smoke", "--out", out.toString())).isZero();

        List<String> report = Files.readAllLines(out.resolve("benchmarks.md"));
        assertThat(report)
                .filteredOn(line -> line.matches(".*\\| (ns/op|ops/ms|ms/op) \\|.*"))
                .hasSameSizeAs(JmhRun.ids());
        assertThat(report)
                .filteredOn(line -> line.matches(".*\\| at (most|least) .*\\| inconclusive.*"))
                .hasSize(17);
        assertThat(ImageIO.read(out.resolve("charts/core.png").toFile()).getWidth())
                .isPositive();
    }

    @Test
    void aFilterSelectsCasesAndJmhOptionsArePassedOn() throws IOException {
        assertThat(Main.execute("smoke", "--out", out.toString(), "--only", "Policy.*:RETRY", "--", "-tu", "us"))
                .isZero();

        assertThat(Files.readAllLines(out.resolve("benchmarks.md")))
                .filteredOn(line -> line.contains("/op"))
                .singleElement()
                .asString()
                .startsWith("| retry |")
                .contains("us/op");
    }

    @Test
    void aCommandThatCannotGiveWhatWasAskedRunsNothing() {
        assertThat(Main.execute("smoke", "--out", out.toString(), "--only", "NoSuchBenchmark"))
                .isEqualTo(2);
        assertThat(Main.execute("smoke", "--out", out.toString(), "--", "Core")).isEqualTo(2);
        assertThat(Main.execute("smoke", "--out", out.toString(), "--docs")).isEqualTo(2);
        assertThat(Main.execute("overload", "--out", out.toString(), "--seconds", "61"))
                .isEqualTo(2);
        assertThat(out).isEmptyDirectory();
    }
}
