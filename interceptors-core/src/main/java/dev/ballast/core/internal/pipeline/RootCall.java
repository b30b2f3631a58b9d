package dev.ballast.core.internal.pipeline;

import dev.ballast.core.CallInfo;
import io.grpc.Status;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import org.jspecify.annotations.Nullable;

/** The outermost {@link Call}, which an adapter implements. It starts the attempts and tracks their handlers. */
public abstract class RootCall extends Call {
    private static final AtomicIntegerFieldUpdater<RootCall> RUNNING =
            AtomicIntegerFieldUpdater.newUpdater(RootCall.class, "running");
    private static final AtomicReferenceFieldUpdater<RootCall, Runnable> ON_HANDLER_RETURN =
            AtomicReferenceFieldUpdater.newUpdater(RootCall.class, Runnable.class, "onHandlerReturn");

    private volatile int running;
    private volatile @Nullable Runnable onHandlerReturn;
    private @Nullable Permit permit;

    /** Makes one attempt: the end of the pipeline. It keeps the contract of a {@link Stage}. */
    public abstract void attempt(Call call, Reply reply);

    /** Runs a task when the single request is complete. Called at most once, while the call is being started. */
    public abstract void whenRequestArrives(Runnable task);

    /** True once a response message has reached the caller. The call cannot be retried after that. */
    public abstract boolean committed();

    /** Wraps this call, or one of its children, for a user's function. */
    public abstract CallInfo view(Call call);

    /** Nanoseconds spent in the server executor's queue, without the request's upload; -1 if unknown. */
    public long executorWaitNanos() {
        return -1;
    }

    /** Nanoseconds since a server's call reached the process; -1 if unknown. */
    public long ageNanos() {
        return -1;
    }

    /** Records a wait for a permit, successful or not, for the log and the trace. */
    public void recordQueueWait(Call call, long nanos) {}

    /** Records a backoff. {@code retried} is false if the call was cancelled during it. */
    public void recordBackoff(Call call, long nanos, Status.Code failure, boolean retried) {}

    /** Records a hedge that started {@code nanos} after the first attempt. */
    public void recordHedge(Call call, long nanos) {}

    /** The authority that a client calls; empty on a server. */
    public String host() {
        return "";
    }

    /** The IP address of a server's caller; empty on a client, and on a transport that has none. */
    public String peer() {
        return "";
    }

    /** True if a client's deadline was propagated from this process's own caller, and not chosen for this call. */
    public boolean inheritsDeadline() {
        return false;
    }

    /** True if a client's call has {@code CallCredentials}, which are asked again for each attempt. */
    public boolean hasCredentials() {
        return false;
    }

    /** True if a client's call failed with an exception in this process, and no attempt has reached the backend. */
    public boolean failedLocally(Outcome failure) {
        return false;
    }

    @Override
    public final RootCall root() {
        return this;
    }

    @Override
    public final Object filterRequest(Object message) {
        return message;
    }

    @Override
    public final Object filterResponse(Object message) {
        return message;
    }

    @Override
    public final boolean detached() {
        return false;
    }

    /** Counts a thread that enters a handler. A handler may keep running after its attempt has timed out. */
    public final void handlerEntered() {
        RUNNING.incrementAndGet(this);
    }

    public final void handlerReturned() {
        RUNNING.decrementAndGet(this);
        runOnHandlerReturn();
    }

    public final int handlersRunning() {
        return running;
    }

    /** Runs a task as soon as no handler of this call is running, which may be at once. */
    public final void whenHandlersReturn(Runnable task) {
        whenHandlersAtMost(0, task);
    }

    /** Runs a task as soon as at most {@code handlers} handlers of this call are running, which may be at once. */
    public final void whenHandlersAtMost(int handlers, Runnable task) {
        if (running <= handlers) {
            task.run();
            return;
        }
        Runnable check = () -> whenHandlersAtMost(handlers, task);
        Runnable earlier;
        do {
            earlier = onHandlerReturn;
        } while (!ON_HANDLER_RETURN.compareAndSet(this, earlier, earlier == null ? check : both(earlier, check)));
        if (running <= handlers) {
            runOnHandlerReturn();
        }
    }

    private void runOnHandlerReturn() {
        Runnable taken = onHandlerReturn == null ? null : ON_HANDLER_RETURN.getAndSet(this, null);
        if (taken != null) {
            taken.run();
        }
    }

    private static Runnable both(Runnable first, Runnable second) {
        return () -> {
            first.run();
            second.run();
        };
    }

    /** The permit of the innermost bulkhead that the call has passed so far. */
    public final @Nullable Permit permit() {
        return permit;
    }

    public final void permit(@Nullable Permit permit) {
        this.permit = permit;
    }
}
