package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.ScenarioSuite;
import dev.ballast.grpc.scenario.harness.Side;
import dev.ballast.grpc.scenario.harness.Transport;
import java.util.Map;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The scenarios with the chain on an Armeria server, called by grpc-java's client. */
abstract class ServerScenarios extends ScenarioSuite {
    private static final String WHOLE_REQUEST = "Armeria reads a unary request to its end before any interceptor runs";

    @RegisterExtension
    static final Selection SELECTION = new Selection(
            Side.CLIENT,
            Map.of(
                    "theTimeoutRunsFromTheCallsStartThoughNoRequestArrives", WHOLE_REQUEST,
                    "aUnaryCallHoldsNoPermitBeforeItsRequestHasArrived", WHOLE_REQUEST,
                    "aUnaryCallWithNoRequestOrTwoRunsNoHandlerAndLeavesTheBreakerClosed", WHOLE_REQUEST,
                    "theContentTypeAsksForJsonToo", "It forges the content type too late; JsonTest sends a real one",
                    "aUsersRegistryHoldsTheBreakers", "As with wrap, all methods have their breakers from start-up"));

    ServerScenarios(Servers servers, Transport.Trait... lacking) {
        super(new MixedTransport(servers, Clients.grpcJava(), lacking));
    }
}
