package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.harness.Without;
import org.junit.jupiter.api.Tag;

@Without(value = Without.BLOCKING_HANDLERS, because = "They would stall the event loop")
@Tag("slow")
class EventLoopServerScenarioTest extends ServerScenarios {
    EventLoopServerScenarioTest() {
        super(MixedTransport.EVENT_LOOP);
    }
}
