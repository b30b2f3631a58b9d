package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.telemetry.Telemetry;
import java.util.Map;
import org.junit.jupiter.api.Test;

class DecisionLogTest {
    @Test
    void theStatusKeepsTheReasonForTheModeApartFromThatForTheLastCut() {
        Telemetry unobserved =
                new Telemetry(new Plan(null, null), BulkheadOptions.builder().build());
        MethodState method = new MethodState("Shop/Get", unobserved, 0);
        DecisionLog log = new DecisionLog("*", Side.SERVER);

        log.report(new Decision(method, false, "A surge."), ReviewResult.Mode.QUEUEING, 100, 0);
        log.report(new Decision(method, true, "A long queue."), ReviewResult.Mode.QUEUEING, 50, 0);

        assertThat(log.status())
                .isEqualTo(Map.of("mode", "queueing", "reason", "A surge.", "lastCut", "A long queue."));
    }
}
