package dev.ballast.grpc.scenario;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import org.junit.jupiter.api.Tag;

@Tag("slow")
class NettyScenarioTest extends ScenarioSuite {
    NettyScenarioTest() {
        super(GrpcJavaTransport.netty());
    }
}
