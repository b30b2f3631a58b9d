package dev.ballast.core.internal.pipeline;

/** A bulkhead's permit, as the stages inside it see it. */
@FunctionalInterface
public interface Permit {
    /** Takes a further permit, if one is free, which returns with the first. */
    boolean tryExtend();
}
