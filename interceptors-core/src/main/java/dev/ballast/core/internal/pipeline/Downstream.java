package dev.ballast.core.internal.pipeline;

/** The rest of the pipeline: the inner stages, then an attempt. It keeps the contract of a {@link Stage}. */
@FunctionalInterface
public interface Downstream {
    void run(Call call, Reply reply);
}
