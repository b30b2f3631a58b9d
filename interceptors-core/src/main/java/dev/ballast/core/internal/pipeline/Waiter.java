package dev.ballast.core.internal.pipeline;

/** The place where a call is waiting: a queue entry, a backoff, a running attempt or a child call. */
@FunctionalInterface
public interface Waiter {
    /** Stops waiting, and makes sure that the reply gets this outcome without delay. */
    void cancelled(Outcome outcome);
}
