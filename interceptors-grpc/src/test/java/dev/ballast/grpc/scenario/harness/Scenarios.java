package dev.ballast.grpc.scenario.harness;

import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;

/** The base of tests that get a fresh {@link Rig} each. */
public abstract class Scenarios {
    private final Transport transport;

    protected Rig rig;
    protected ScriptedService service;
    protected Logs logs;

    protected Scenarios(Transport transport) {
        this.transport = transport;
    }

    @BeforeEach
    protected final void openRig() {
        rig = new Rig(transport);
        service = rig.service();
        logs = rig.logs();
    }

    @AfterEach
    protected final void closeRig() {
        rig.close();
    }
}
