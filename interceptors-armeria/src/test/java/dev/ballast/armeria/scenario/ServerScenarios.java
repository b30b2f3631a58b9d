package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.ScenarioSuite;
import dev.ballast.grpc.scenario.harness.Without;

/** The scenarios with the chain on an Armeria server, called by grpc-java's client. */
@Without(value = Without.CLIENT, because = "The chain would not be on Armeria")
@Without(
        value = {
            "theTimeoutRunsFromTheCallsStartThoughNoRequestArrives",
            "aSecondRequestCannotRideBehindACheckedOne",
            "aUnaryCallHoldsNoPermitBeforeItsRequestHasArrived",
            "aUnaryCallWithNoRequestOrTwoRunsNoHandlerAndLeavesTheBreakerClosed"
        },
        because = "Armeria reads a unary request to its end before any interceptor runs")
@Without(value = "anEventReachesTheAttemptThatTriggeredIt", because = "Armeria drops every event")
@Without(
        value = "theContentTypeAsksForJsonToo",
        because = "It forges the content type too late; JsonTest sends a real one")
@Without(
        value = {
            "aUsersRegistryHoldsTheBreakers",
            "aStagesOwnRegistryTakesThePlaceOfTheChains",
            "theBreakerShowsItsStateTransitionsAndRefusals"
        },
        because = "As with wrap, all methods have their breakers and meters from start-up")
abstract class ServerScenarios extends ScenarioSuite {
    ServerScenarios(Servers servers) {
        super(new MixedTransport(servers, Clients.grpcJava()));
    }
}
