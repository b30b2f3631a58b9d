package dev.ballast.grpc.scenario.chain;

import static dev.ballast.grpc.scenario.harness.Handler.echo;

import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Transport;
import java.util.concurrent.atomic.AtomicBoolean;

/** The base of scenarios in which code around the chain misbehaves for one call, and the next must succeed. */
abstract class Misbehaviour extends Scenarios {
    Misbehaviour(Transport transport) {
        super(transport);
    }

    final AtomicBoolean armed = new AtomicBoolean(true);

    void failIf(boolean here) {
        if (here && armed.get()) {
            throw new IllegalStateException("password=hunter2");
        }
    }

    void assertThatTheNextCallSucceeds(Caller caller) {
        armed.set(false);
        service.script(echo());
        caller.call().expectOk("hi");
    }
}
