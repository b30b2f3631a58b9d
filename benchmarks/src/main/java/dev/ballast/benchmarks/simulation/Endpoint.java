package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Reply;

/** Something that can be called over the simulated network. It always replies, once, perhaps long after the deadline. */
@FunctionalInterface
interface Endpoint {
    void call(long deadline, Reply reply);
}
