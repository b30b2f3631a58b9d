package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.harness.Without;

@Without(value = Without.BLOCKING_HANDLERS, because = "They would stall the event loop")
class EventLoopServerScenarioTest extends ServerScenarios {
    EventLoopServerScenarioTest() {
        super(MixedTransport.EVENT_LOOP);
    }
}
