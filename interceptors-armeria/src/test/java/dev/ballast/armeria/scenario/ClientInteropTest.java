package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.InteropSuite;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;

@Tag("slow")
class ClientInteropTest extends InteropSuite {
    private static final String LIMITS = "Armeria takes size limits from the client's builder, not from CallOptions";

    ClientInteropTest() {
        super(new MixedTransport(
                Servers.grpcJava(),
                (port, chain) -> MixedTransport.ARMERIA.open(
                        port,
                        Stream.concat(chain.stream(), Stream.of(new StreamTracing()))
                                .toList())));
    }

    @Override
    protected Map<String, String> unsupported() {
        return Map.of(
                "deadlineExceeded", "It expects the words of grpc-java's client",
                "gracefulShutdown", "Armeria has no ManagedChannel",
                "maxInboundSize_tooBig", LIMITS,
                "maxOutboundSize_tooBig", LIMITS,
                "serverStreamingShouldBeFlowControlled", "Armeria reads trailers only while a message is asked for");
    }
}
