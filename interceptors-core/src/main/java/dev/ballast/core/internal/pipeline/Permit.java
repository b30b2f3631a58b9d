package dev.ballast.core.internal.pipeline;

/** A bulkhead's permit, as the stages inside it see it. */
@FunctionalInterface
public interface Permit {
    /**
     * Takes a further permit, here and in any outer bulkhead, if one is free. It returns when none of the call's
     * handlers is running.
     */
    boolean tryExtend(RootCall call);
}
