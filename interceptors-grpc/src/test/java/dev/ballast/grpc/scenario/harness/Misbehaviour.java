package dev.ballast.grpc.scenario.harness;

import static dev.ballast.grpc.scenario.harness.Handler.echo;

import java.util.concurrent.atomic.AtomicBoolean;

/** The base of scenarios in which code around the chain misbehaves for one call, and the next must succeed. */
public abstract class Misbehaviour extends Scenarios {
    protected Misbehaviour(Transport transport) {
        super(transport);
    }

    protected final AtomicBoolean armed = new AtomicBoolean(true);

    protected void failIf(boolean here) {
        if (here && armed.get()) {
            throw new IllegalStateException("password=hunter2");
        }
    }

    protected void assertThatTheNextCallSucceeds(Caller caller) {
        armed.set(false);
        service.script(echo());
        caller.call().expectOk("hi");
    }
}
