package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.harness.Without;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

@Without(value = Without.BLOCKING_HANDLERS, because = "They would stall the event loop")
@EnabledIfSystemProperty(
        named = "ballast.test.all",
        matches = "true",
        disabledReason = "It takes long; .ci/run runs it")
class EventLoopServerScenarioTest extends ServerScenarios {
    EventLoopServerScenarioTest() {
        super(MixedTransport.EVENT_LOOP);
    }
}
