package dev.ballast.grpc.scenario.harness;

/** Where the chain under test stands. */
public enum Side {
    SERVER,
    CLIENT
}
