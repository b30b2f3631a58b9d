package dev.ballast.benchmarks.measure;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Rig;
import java.io.IOException;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

@Tag("slow")
class CpuWorkerTest {
    @ParameterizedTest
    @EnumSource
    void everyVariantProvesItsWorkAndEchoes(CpuVariant variant) {
        try (Rig rig = variant.start(Rig::inProcess)) {
            assertThat(rig.stub().echo(EchoService.PLAIN)).isEqualTo(EchoService.PLAIN);
        }
    }

    @Test
    @Tag("slow")
    void theReportHasAFigureForEachVariantOnBothTransports() throws IOException {
        String table = CpuCost.run(1, 1).text();

        for (CpuVariant variant : CpuVariant.values()) {
            assertThat(table).containsPattern("\\| " + variant.label + "( \\| [\\d,]+\\.\\d+[^|]*){2} \\|");
        }
    }

    @Test
    void aWorkerReportsItsCallsAndTheirCpuTime() throws IOException {
        try (CpuWorker worker = new CpuWorker(CpuVariant.BARE_WITH_DEADLINE, true)) {
            CpuWorker.Sample sample = worker.run(200);

            assertThat(sample.calls()).isPositive();
            assertThat(sample.cpuNanos()).isPositive();
        }
    }
}
