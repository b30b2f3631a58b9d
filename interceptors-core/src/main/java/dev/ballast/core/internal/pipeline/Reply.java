package dev.ballast.core.internal.pipeline;

/** Takes a call's one outcome. It never throws. */
@FunctionalInterface
public interface Reply {
    void accept(Outcome outcome);
}
