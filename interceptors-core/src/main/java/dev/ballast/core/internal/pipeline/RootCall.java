package dev.ballast.core.internal.pipeline;

import dev.ballast.core.CallInfo;
import io.grpc.Status;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import org.jspecify.annotations.Nullable;

/** A whole call, as an adapter puts it into the pipeline. It makes the attempts, and knows what they are doing. */
public abstract class RootCall extends Call {
    private static final AtomicIntegerFieldUpdater<RootCall> RUNNING =
            AtomicIntegerFieldUpdater.newUpdater(RootCall.class, "running");
    private static final AtomicReferenceFieldUpdater<RootCall, Runnable> CHECKS =
            AtomicReferenceFieldUpdater.newUpdater(RootCall.class, Runnable.class, "checks");

    private volatile int running;
    private volatile @Nullable Runnable checks;
    private @Nullable Permit permit;

    /** Makes one attempt: the end of the pipeline. It keeps the contract of a {@link Stage}. */
    public abstract void attempt(Call call, Reply reply);

    /** Runs a task when the one request is complete. Called at most once, while the call is being started. */
    public abstract void whenRequested(Runnable task);

    /** Whether a response message has reached the caller, after which nothing can be tried again. */
    public abstract boolean committed();

    /** A call of this root, as a user's function sees it. */
    public abstract CallInfo view(Call call);

    /** The {@link #age} that the call had when the chain first saw it, which unlike its age holds no upload; or -1. */
    public long waitedForThread() {
        return -1;
    }

    /** The nanoseconds since a server's call reached the process; or -1. */
    public long age() {
        return -1;
    }

    /** A call of this root has stopped waiting for a permit, whether or not it got one. */
    public void queued(Call call, long nanos) {}

    /** It has stopped waiting after a failed attempt; {@code retried} unless it was cancelled meanwhile. */
    public void backedOff(Call call, long nanos, Status.Code failure, boolean retried) {}

    /** It has started a second attempt beside one that has run for so long. */
    public void hedged(Call call, long nanos) {}

    /** The server that a client calls; empty on a server. */
    public String host() {
        return "";
    }

    /** The IP address of a server's caller; empty on a client, and on a transport that has none. */
    public String peer() {
        return "";
    }

    /** Whether a client's deadline is that of whoever called this process, and not one that it chose itself. */
    public boolean inheritsDeadline() {
        return false;
    }

    /** Whether a client's call has {@code CallCredentials}, which each attempt asks anew. */
    public boolean hasCredentials() {
        return false;
    }

    /** Whether a client's failure is an exception in this process, with no attempt having got through to the backend. */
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

    /** Marks a thread as inside a handler, which may go on after its attempt has ended. */
    public final void handlerEntered() {
        RUNNING.incrementAndGet(this);
    }

    public final void handlerReturned() {
        RUNNING.decrementAndGet(this);
        recheck();
    }

    /** The threads that are inside a handler of this call. */
    public final int handlersRunning() {
        return running;
    }

    /** Runs a task when no thread is inside a handler of this call: at once if none is. */
    public final void whenIdle(Runnable task) {
        whenAtMost(0, task);
    }

    /** Runs a task when no more than so many handlers are running: at once if that is so. */
    public final void whenAtMost(int handlers, Runnable task) {
        if (running <= handlers) {
            task.run();
            return;
        }
        Runnable check = () -> whenAtMost(handlers, task);
        Runnable earlier;
        do {
            earlier = checks;
        } while (!CHECKS.compareAndSet(this, earlier, earlier == null ? check : both(earlier, check)));
        if (running <= handlers) {
            recheck();
        }
    }

    private void recheck() {
        Runnable taken = checks == null ? null : CHECKS.getAndSet(this, null);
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
