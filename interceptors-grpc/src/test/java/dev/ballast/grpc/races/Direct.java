package dev.ballast.grpc.races;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import io.grpc.ManagedChannelBuilder;
import io.grpc.ServerBuilder;

/** The in-process transport with direct executors, on which all that a call causes happens before it returns. */
public final class Direct {
    public static final GrpcJavaTransport TRANSPORT = GrpcJavaTransport.inProcess()
            .withServer(ServerBuilder::directExecutor)
            .withChannel(ManagedChannelBuilder::directExecutor);

    private Direct() {}
}
