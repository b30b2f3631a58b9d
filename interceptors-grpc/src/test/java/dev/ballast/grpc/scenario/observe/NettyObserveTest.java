package dev.ballast.grpc.scenario.observe;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;

class NettyObserveTest extends ObserveSuite {
    NettyObserveTest() {
        super(GrpcJavaTransport.netty());
    }
}
