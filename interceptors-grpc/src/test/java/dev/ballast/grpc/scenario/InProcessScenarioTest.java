package dev.ballast.grpc.scenario;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;

class InProcessScenarioTest extends ScenarioSuite {
    InProcessScenarioTest() {
        super(GrpcJavaTransport.inProcess());
    }
}
