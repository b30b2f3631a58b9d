package dev.ballast.benchmarks;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.benchmarks.measure.JmhRun;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MainTest {
    @TempDir
    Path out;

    @Test
    @Tag("slow")
    void theSmokeFormRunsEveryBenchmarkAndClaimsNoTarget() throws IOException {
        assertThat(Main.execute("smoke", "--out", out.toString())).isZero();

        List<String> report = Files.readAllLines(out.resolve("benchmarks.md"));
        assertThat(report)
                .filteredOn(line -> line.matches(".*\\| (ns/op|ops/ms|ms/op) \\|.*"))
                .hasSameSizeAs(JmhRun.ids());
        assertThat(report)
                .filteredOn(line -> line.matches(".*\\| at (most|least) .*\\| inconclusive.*"))
                .hasSize(12);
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
    void aTraceIsReplayedAndABadOneIsRefused() throws IOException {
        String header = "TIMESTAMP,ContextTokens,GeneratedTokens\n";
        Path good = Files.writeString(
                out.resolve("good.csv"), header + "2024-01-01 10:00:00.5,50,9\n2024-01-01 10:00:01,0,2000\n");
        Path bad = Files.writeString(out.resolve("bad.csv"), header + "yesterday,50,9\n");

        assertThat(Main.execute("simulate", "--out", out.toString(), "--trace", bad.toString()))
                .isEqualTo(2);
        assertThat(Main.execute("simulate", "--out", out.toString(), "--trace", good.toString()))
                .isZero();

        // The second call's 2,000 tokens take 40 s, which is beyond its deadline.
        assertThat(Files.readAllLines(out.resolve("trace.md")))
                .contains("| 40 workers | 50.0 % | 50.0 % | 50.0 % | 50.0 % | 50.0 % |");
    }

    @Test
    void aCommandThatCannotGiveWhatWasAskedRunsNothing() {
        assertThat(Main.execute("smoke", "--out", out.toString(), "--only", "NoSuchBenchmark"))
                .isEqualTo(2);
        assertThat(Main.execute("smoke", "--out", out.toString(), "--", "Core")).isEqualTo(2);
        assertThat(Main.execute("smoke", "--out", out.toString(), "--docs")).isEqualTo(2);
        assertThat(Main.execute("overload", "--out", out.toString(), "--seconds", "61"))
                .isEqualTo(2);
        assertThat(Main.execute("cpu", "--out", out.toString(), "--jvms", "0")).isEqualTo(2);
        assertThat(out).isEmptyDirectory();
    }
}
