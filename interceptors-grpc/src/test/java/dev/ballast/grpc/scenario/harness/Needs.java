package dev.ballast.grpc.scenario.harness;

/** Tags of tests that cannot pass on the oldest supported libraries, where {@code .ci/stacks} leaves them out. */
public final class Needs {
    /** Validation rules, which need protobuf 4.33. */
    public static final String RULES = "rules";

    /** A method or a behaviour that grpc-java 1.60 lacks. */
    public static final String NEW_GRPC = "newGrpc";

    private Needs() {}
}
