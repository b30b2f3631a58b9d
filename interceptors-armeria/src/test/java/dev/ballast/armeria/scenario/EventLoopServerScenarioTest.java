package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.harness.Transport;

class EventLoopServerScenarioTest extends ServerScenarios {
    EventLoopServerScenarioTest() {
        super(MixedTransport.EVENT_LOOP, Transport.Trait.BLOCKING_HANDLERS);
    }
}
