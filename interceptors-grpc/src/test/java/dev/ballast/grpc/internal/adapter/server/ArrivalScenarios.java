package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Without;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The time that a call spent in the process before the chain saw it. */
public abstract class ArrivalScenarios extends Scenarios {
    protected ArrivalScenarios(Transport transport) {
        super(transport);
    }

    @Test
    @Tag(Without.SERVER)
    void aDeadlineTellsTheWaitWhateverAnOuterInterceptorMakesOfIt() {
        AgeProbe probe = new AgeProbe();

        probe.assertMeasures(rig.serve(AgeProbe.obstacle(), probe).connect().withDeadline(Duration.ofHours(1)));
    }
}
