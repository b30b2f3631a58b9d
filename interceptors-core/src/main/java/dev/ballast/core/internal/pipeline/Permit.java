package dev.ballast.core.internal.pipeline;

import org.jspecify.annotations.Nullable;

/** A call's permit from a bulkhead, and with it those from any outer ones, as the stages inside see it. */
public interface Permit {
    /** Takes a further permit. Gives what returns it, or null if none is free. */
    @Nullable
    Runnable tryExtend();

    /** Returns the permit before the call ends, since the call no longer loads what the bulkhead guards. */
    void giveBack();

    boolean wasGivenBack();

    /** Takes it again as a new call would. Runs {@code then}, or gives {@code failed} the refusal or cancellation. */
    void regain(Call call, Runnable then, Reply failed);
}
