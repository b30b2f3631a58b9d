package dev.ballast.armeria.scenario;

class BlockingServerScenarioTest extends ServerScenarios {
    BlockingServerScenarioTest() {
        super(MixedTransport.BLOCKING);
    }
}
