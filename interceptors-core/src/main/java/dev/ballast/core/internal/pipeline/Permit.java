package dev.ballast.core.internal.pipeline;

import org.jspecify.annotations.Nullable;

/** A call's permits from all bulkheads that it has passed. Inner stages, such as retry, use it. */
public interface Permit {
    /** Takes one more permit. Returns the action that releases it, or null if none is free. */
    @Nullable
    Runnable tryAcquireExtra();

    /** Releases the permit before the call ends, because the call no longer loads the backend. */
    void releaseEarly();

    boolean wasReleasedEarly();

    /** Queues for a released permit again, and runs {@code then}. A refusal or cancellation goes to {@code failed}. */
    void reacquire(Call call, Runnable then, Reply failed);
}
