package dev.ballast.grpc.scenario;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;

class NettyScenarioTest extends ScenarioSuite {
    NettyScenarioTest() {
        super(GrpcJavaTransport.netty());
    }
}
