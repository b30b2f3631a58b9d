package dev.ballast.core.internal.pipeline;

/** The thread-local state that follows a call from thread to thread, such as its gRPC context and MDC. */
@FunctionalInterface
public interface ThreadContext {
    /** Runs a task with this state in place, and restores the thread's own afterwards. */
    void run(Runnable task);
}
