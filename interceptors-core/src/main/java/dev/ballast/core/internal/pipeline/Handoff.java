package dev.ballast.core.internal.pipeline;

import io.grpc.Status;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Resumes a waiting call on a shared thread, and from there on the user's executor if there is one.
 *
 * <p>A wait is often ended by another call, whose thread holds that other caller's identity. The user's executor is
 * never called from that thread, since it may run the task directly or copy the thread's state.
 */
public final class Handoff {
    private static final Outcome REJECTED = Outcome.of(
            Status.RESOURCE_EXHAUSTED.withDescription("The executor rejected the call"), Outcome.Origin.REFUSAL);

    private final Executor shared;
    private final @Nullable Executor userExecutor;

    Handoff(Executor shared, @Nullable Executor userExecutor) {
        this.shared = shared;
        this.userExecutor = userExecutor;
    }

    /** Runs the task unless the call is cancelled first. If an executor rejects it, the waiter is cancelled. */
    public void resume(Call call, Waiter waiter, Runnable task) {
        Runnable resumed = () -> {
            if (call.resume(waiter)) {
                call.threadContext().run(task);
            }
        };
        Executor own = userExecutor;
        submit(
                shared,
                call,
                waiter,
                own == null ? resumed : () -> call.threadContext().run(() -> submit(own, call, waiter, resumed)));
    }

    private static void submit(Executor executor, Call call, Waiter waiter, Runnable task) {
        try {
            executor.execute(task);
        } catch (Throwable rejected) {
            if (call.resume(waiter)) {
                call.threadContext().run(() -> waiter.cancelled(REJECTED));
            }
        }
    }
}
