package dev.ballast.benchmarks.simulation;

import java.util.function.DoubleUnaryOperator;

/** One of the servers behind a client's load balancer, and what goes wrong with it. The functions take the time in seconds. */
final class Replica {
    /** The share of its attempts that fail at once with UNAVAILABLE. */
    DoubleUnaryOperator failing = second -> 0;

    /** The share of the others that it never answers. */
    DoubleUnaryOperator dropping = second -> 0;

    /** The seconds that it adds to each call that it serves. */
    DoubleUnaryOperator delay = second -> 0;
}
