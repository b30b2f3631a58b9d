package dev.ballast.benchmarks.simulation;

import dev.ballast.core.Priority;
import org.jspecify.annotations.Nullable;

/** Calls of one kind: who sends them and when, and what the handler does. A method may have several kinds. */
final class Traffic {
    final String method;
    Work work;
    Dependency dependency;
    Load load;

    /** Null for calls that come from any of the clients. */
    @Nullable
    String caller;

    Priority priority = Priority.NORMAL;

    /** A call to its own server that the handler makes first. */
    @Nullable
    Traffic nested;

    /** Whether {@link Goal#served} is about these calls. */
    boolean watched;

    Traffic(String method, Work work, Dependency dependency, Load load) {
        this.method = method;
        this.work = work;
        this.dependency = dependency;
        this.load = load;
    }

    Traffic from(String name) {
        caller = name;
        return this;
    }

    Traffic watched() {
        watched = true;
        return this;
    }

    /** The calls of this kind that the dependency can serve in a second, if it has no others. */
    double capacity() {
        return dependency.workers * 1000 / work.mean();
    }
}
