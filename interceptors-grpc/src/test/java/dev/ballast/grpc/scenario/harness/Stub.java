package dev.ballast.grpc.scenario.harness;

/** The generated stub that makes a unary call. */
public enum Stub {
    BLOCKING,
    FUTURE,
    ASYNC
}
