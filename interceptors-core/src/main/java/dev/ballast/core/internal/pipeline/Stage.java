package dev.ballast.core.internal.pipeline;

/**
 * One step of the pipeline. Every stage keeps this contract:
 *
 * <ul>
 *   <li>It gives {@code reply} exactly one outcome, on any thread, before or after {@code run} returns.
 *   <li>It never blocks and never throws. A failure is an {@link Outcome}; what a user's callback throws is caught.
 *   <li>It may run {@code next} any number of times, one after the other, and replies only when none is running. Only a
 *       {@link Fork} runs it twice at once.
 *   <li>{@code next.run} may run a handler and so take long. A stage finishes its set-up first, and holds no lock.
 *   <li>While it waits for anything but {@code next}, it is the call's {@link Waiter}, and so learns of a cancellation.
 *   <li>It never changes the call's headers. To show inner stages something else, it runs a {@link ChildCall}.
 * </ul>
 */
@FunctionalInterface
public interface Stage {
    void run(Call call, Downstream next, Reply reply);
}
