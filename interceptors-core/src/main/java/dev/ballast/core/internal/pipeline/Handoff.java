package dev.ballast.core.internal.pipeline;

import io.grpc.Status;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Ends a call's wait on another thread. What ends a wait is often another call, whose thread holds that caller's
 * identity. So a user's executor is asked only from a shared thread: it may run the task on the spot, or copy the
 * asking thread's state.
 */
public final class Handoff {
    private static final Outcome REJECTED = Outcome.of(
            Status.RESOURCE_EXHAUSTED.withDescription("The executor rejected the call"), Outcome.Origin.REFUSAL);

    private final Executor shared;
    private final @Nullable Executor users;

    Handoff(Executor shared, @Nullable Executor users) {
        this.shared = shared;
        this.users = users;
    }

    /** Runs the task unless the call is cancelled first. A rejection reaches the waiter as a cancellation does. */
    public void resume(Call call, Waiter waiter, Runnable task) {
        Runnable resumed = () -> {
            if (call.resume(waiter)) {
                call.threadContext().run(task);
            }
        };
        Executor own = users;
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
