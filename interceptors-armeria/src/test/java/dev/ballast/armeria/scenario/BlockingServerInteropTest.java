package dev.ballast.armeria.scenario;

class BlockingServerInteropTest extends ServerInterop {
    BlockingServerInteropTest() {
        super(MixedTransport.BLOCKING);
    }
}
