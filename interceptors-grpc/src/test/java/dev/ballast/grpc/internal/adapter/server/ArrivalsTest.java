package dev.ballast.grpc.internal.adapter.server;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Transport;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class ArrivalsTest extends Scenarios {
    private final AgeProbe probe = new AgeProbe();

    ArrivalsTest() {
        super(GrpcJavaTransport.netty());
    }

    @Test
    void applyToTellsTheWaitOfACallWithNoDeadline() {
        Transport applied = GrpcJavaTransport.netty()
                .withServer(server -> probe.applyTo(server).intercept(AgeProbe.obstacle()));

        probe.assertMeasures(
                rig.serveOn(applied, List.of(service.bindService())).connect());
    }

    @Test
    void withNeitherTheWaitIsUnknown() {
        rig.serve(probe).connect().call().expectOk("hi");

        assertThat(probe.ages).containsExactly(-1L);
    }

    @Test
    void aDeadlineLongerThanGrpcKeepsIsNoWait() {
        rig.serve(probe).connect().withDeadline(Duration.ofDays(36_000)).call().expectOk("hi");

        assertThat(probe.ages).containsExactly(-1L);
    }
}
