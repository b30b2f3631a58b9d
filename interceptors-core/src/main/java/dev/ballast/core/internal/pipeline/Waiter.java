package dev.ballast.core.internal.pipeline;

/** The place where a call is waiting: a queue entry, a backoff, a running attempt or a child call. */
@FunctionalInterface
public interface Waiter {
    /** Stops waiting, and makes sure that the reply is called promptly, normally with this outcome. */
    void cancelled(Outcome outcome);
}
