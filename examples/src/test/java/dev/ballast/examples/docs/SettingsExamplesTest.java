package dev.ballast.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.RpcInterceptor;
import io.grpc.inprocess.InProcessServerBuilder;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Properties;
import org.junit.jupiter.api.Test;

class SettingsExamplesTest {
    @Test
    void thePagesFileSetsWhatItSays() throws IOException {
        Properties file = new Properties();
        file.load(new StringReader(
                Files.readString(Path.of("../docs/settings.md")).split("```(properties)?", 3)[1]));

        RpcInterceptor chain = SettingsExamples.reloaded(
                InProcessServerBuilder.forName("unused"), new Properties(), file, new SimpleMeterRegistry());

        assertThat(chain.toString())
                .contains("timeout(duration=5s", "bulkhead(adaptive", "for report.v1.ReportService/*", "duration=120s")
                .doesNotContain("retry(");
    }
}
