package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.ScenarioSuite;
import dev.ballast.grpc.scenario.harness.Without;
import org.junit.jupiter.api.Tag;

/** The scenarios with the chain on an Armeria client, calling grpc-java's server. */
@Without(value = Without.SERVER, because = "The chain would not be on Armeria")
@Without(
        value = {
            "theCallerIsAnsweredAndTheContextCancelledWhileTheHandlerIsBlocked",
            "theTimeoutRunsFromTheCallsStartThoughNoRequestArrives",
            "anInterruptFreesABlockedHandlerAndDoesNotStayOnItsThread"
        },
        because = "Its client has no chain, and Armeria's adds a line to a timeout's text")
@Without(
        value = "aReaderGetsOnlyTheMessagesItAskedFor",
        because = "Armeria's client reads trailers only while a message is asked for")
@Without(
        value = "aResponseThatIsNoJsonFailsAJsonClientsCall",
        because = "Armeria says INTERNAL where grpc-java says CANCELLED")
@Tag("slow")
class ClientScenarioTest extends ScenarioSuite {
    ClientScenarioTest() {
        super(new MixedTransport(Servers.grpcJava(), MixedTransport.ARMERIA));
    }
}
