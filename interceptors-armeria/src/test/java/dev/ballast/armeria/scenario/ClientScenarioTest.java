package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.ScenarioSuite;
import dev.ballast.grpc.scenario.harness.Side;
import java.util.Map;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The scenarios with the chain on an Armeria client, calling grpc-java's server. */
class ClientScenarioTest extends ScenarioSuite {
    private static final String NO_CHAIN = "Its client has no chain, and Armeria's adds a line to a timeout's text";

    @RegisterExtension
    static final Selection SELECTION = new Selection(
            Side.SERVER,
            Map.of(
                    "theCallerIsAnsweredAndTheContextCancelledWhileTheHandlerIsBlocked", NO_CHAIN,
                    "theTimeoutRunsFromTheCallsStartThoughNoRequestArrives", NO_CHAIN,
                    "anInterruptFreesABlockedHandlerAndDoesNotStayOnItsThread", NO_CHAIN,
                    "aReaderGetsOnlyTheMessagesItAskedFor",
                            "Armeria's client reads trailers only while a message is asked for",
                    "aResponseThatIsNoJsonFailsAJsonClientsCall",
                            "Armeria says INTERNAL where grpc-java says CANCELLED"));

    ClientScenarioTest() {
        super(new MixedTransport(Servers.grpcJava(), MixedTransport.ARMERIA));
    }
}
