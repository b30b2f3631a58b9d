package dev.ballast.armeria.scenario;

class EventLoopServerInteropTest extends ServerInterop {
    EventLoopServerInteropTest() {
        super(MixedTransport.EVENT_LOOP);
    }
}
