package dev.ballast.armeria.scenario;

import org.junit.jupiter.api.Tag;

@Tag("slow")
class BlockingServerInteropTest extends ServerInterop {
    BlockingServerInteropTest() {
        super(MixedTransport.BLOCKING);
    }
}
