package dev.ballast.benchmarks.simulation;

import dev.ballast.core.Priority;
import dev.ballast.core.internal.pipeline.Reply;

/** Something that can be called over the simulated network. It always replies, once, perhaps long after the deadline. */
@FunctionalInterface
interface Endpoint {
    void call(Request request, Reply reply);

    /** {@code work} is the nanoseconds that it takes a healthy worker. */
    record Request(int method, long work, Priority priority, long deadline) {
        Request until(long earlier) {
            return new Request(method, work, priority, Math.min(deadline, earlier));
        }
    }
}
