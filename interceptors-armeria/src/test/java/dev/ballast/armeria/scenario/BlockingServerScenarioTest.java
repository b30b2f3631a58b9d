package dev.ballast.armeria.scenario;

import org.junit.jupiter.api.Tag;

@Tag("slow")
class BlockingServerScenarioTest extends ServerScenarios {
    BlockingServerScenarioTest() {
        super(MixedTransport.BLOCKING);
    }
}
