package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.InteropSuite;
import java.util.Map;

/** The interop cases on an Armeria server, called by grpc-java's client. */
abstract class ServerInterop extends InteropSuite {
    ServerInterop(Servers servers) {
        super(new MixedTransport(servers, Clients.grpcJava()));
    }

    @Override
    protected Map<String, String> unsupported() {
        return Map.of(
                "deadlineExceeded",
                "The server's DEADLINE_EXCEEDED races the client's own, and the case accepts only the client's words");
    }
}
