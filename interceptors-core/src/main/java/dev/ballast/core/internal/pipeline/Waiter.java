package dev.ballast.core.internal.pipeline;

/** Whoever holds a call just now: a queue entry, a backoff, a running attempt or a child call. */
@FunctionalInterface
public interface Waiter {
    /** Stops waiting and sees to it that the outcome is reported, without delay. */
    void cancelled(Outcome outcome);
}
