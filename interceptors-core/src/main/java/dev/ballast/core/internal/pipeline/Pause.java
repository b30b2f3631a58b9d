package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.time.Environment;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Holds a call for a time. If the call is cancelled first, the timer goes and the reply has the cancellation. */
public final class Pause implements Waiter {
    private final Reply reply;
    private volatile Environment.@Nullable Scheduled timer;
    private volatile boolean cancelled;

    private Pause(Reply reply) {
        this.reply = reply;
    }

    /** {@code over} runs on a shared thread, and is given the waiter from which to claim the call back. */
    public static void start(Call call, Environment time, long nanos, Reply reply, Consumer<Waiter> over) {
        Pause pause = new Pause(reply);
        if (call.await(pause)) {
            Environment.Scheduled scheduled = time.schedule(nanos, () -> over.accept(pause));
            pause.timer = scheduled;
            if (pause.cancelled) {
                scheduled.cancel();
            }
        }
    }

    @Override
    public void cancelled(Outcome outcome) {
        cancelled = true;
        Environment.Scheduled scheduled = timer;
        if (scheduled != null) {
            scheduled.cancel();
        }
        reply.accept(outcome);
    }
}
