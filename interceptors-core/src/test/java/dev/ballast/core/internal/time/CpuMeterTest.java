package dev.ballast.core.internal.time;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CpuMeterTest {
    @TempDir
    Path cgroup;

    @ParameterizedTest
    @CsvSource({"150000 100000, 1.5", "max 100000, 2", "800000 100000, 2", "150000 0, 2", "garbage, 2"})
    void aQuotaCountsWithItsFraction(String quota, double processors) throws IOException {
        Files.writeString(cgroup.resolve("cpu.max"), quota + "\n");

        assertThat(CpuMeter.processors(2, cgroup)).isEqualTo(processors);
    }

    @ParameterizedTest
    @CsvSource({"150000, 1.5", "-1, 2"})
    void soDoesOneOfTheOlderKind(String quota, double processors) throws IOException {
        Path cpu = Files.createDirectory(cgroup.resolve("cpu"));
        Files.writeString(cpu.resolve("cpu.cfs_quota_us"), quota + "\n");
        Files.writeString(cpu.resolve("cpu.cfs_period_us"), "100000\n");

        assertThat(CpuMeter.processors(2, cgroup)).isEqualTo(processors);
    }

    @Test
    void outsideAContainerTheCountHolds() {
        assertThat(CpuMeter.processors(2, cgroup)).isEqualTo(2);
    }
}
