package dev.ballast.armeria.scenario;

import org.junit.jupiter.api.Tag;

@Tag("slow")
class EventLoopServerInteropTest extends ServerInterop {
    EventLoopServerInteropTest() {
        super(MixedTransport.EVENT_LOOP);
    }
}
