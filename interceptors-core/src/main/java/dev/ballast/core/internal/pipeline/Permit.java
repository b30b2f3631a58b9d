package dev.ballast.core.internal.pipeline;

import org.jspecify.annotations.Nullable;

/** A bulkhead's permit, as the stages inside it see it. */
@FunctionalInterface
public interface Permit {
    /** Takes a further permit, here and in any outer bulkhead. Gives what returns it, or null if none is free. */
    @Nullable
    Runnable tryExtend();
}
