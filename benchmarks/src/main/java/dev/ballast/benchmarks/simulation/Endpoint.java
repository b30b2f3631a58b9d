package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Reply;

/** Something that can be called over the simulated network. It replies at most once, perhaps long after the deadline. */
@FunctionalInterface
interface Endpoint {
    void call(Request request, Reply reply);

    /** {@code work} is the nanoseconds that it takes a healthy worker. */
    record Request(Traffic kind, String caller, long work, long deadline) {
        Request until(long earlier) {
            return new Request(kind, caller, work, Math.min(deadline, earlier));
        }
    }
}
