package dev.ballast.grpc.scenario.observe;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;

class InProcessObserveTest extends ObserveSuite {
    InProcessObserveTest() {
        super(GrpcJavaTransport.inProcess());
    }
}
