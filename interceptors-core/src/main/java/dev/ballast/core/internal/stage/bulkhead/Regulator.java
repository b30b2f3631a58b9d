package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.Priority;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What an adaptive bulkhead adds to a fixed one, for one method. Each default is the fixed bulkhead's. */
interface Regulator {
    Regulator NONE = new Regulator() {};

    /** The refusal for a call that has waited too long before it came here, or null. */
    default @Nullable Outcome screen(Call call, Function<Call, Priority> priority) {
        return null;
    }

    /** What to reply to if the call needs no permit, since its method has no part in the overload; else null. */
    default @Nullable Reply exempt(Reply reply) {
        return null;
    }

    /** Asked when no permit is free. True if it has taken one for the call all the same. */
    default boolean insist() {
        return false;
    }

    /** A call got no permit, and is about to wait or be refused. */
    default void delayed() {}

    /** Whether the queue is being kept short. */
    default boolean isShedding() {
        return false;
    }

    /** A waiter's time has run out, or will before it could finish. */
    default void expired() {}

    /** A call has found no place in the queue. Gives the nanoseconds after which it may try once more, or zero. */
    default long overflowed() {
        return 0;
    }

    /** Whether a waiter whose turn has come starts, which takes the time to finish. */
    default boolean starts(Call call, long waited) {
        return true;
    }

    /** Times a call that starts now. {@code turn} is null unless it has waited. */
    default Reply timed(Reply reply, @Nullable Turn turn) {
        return reply;
    }

    /** When a waiter got its permit, and how many were out then. */
    record Turn(long at, int running) {}
}
