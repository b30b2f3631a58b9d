package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.time.CancellableTimer;
import dev.ballast.core.internal.time.Environment;
import java.util.function.Consumer;

/** Holds a call for a time. If the call is cancelled first, the timer goes and the reply has the cancellation. */
public final class Pause implements Waiter {
    private final Reply reply;
    private final CancellableTimer timer = new CancellableTimer();

    private Pause(Reply reply) {
        this.reply = reply;
    }

    /** {@code over} runs on a shared thread, and is given the waiter from which to claim the call back. */
    public static void start(Call call, Environment time, long nanos, Reply reply, Consumer<Waiter> over) {
        Pause pause = new Pause(reply);
        if (call.await(pause)) {
            pause.timer.start(time, nanos, () -> over.accept(pause));
        }
    }

    @Override
    public void cancelled(Outcome outcome) {
        timer.cancel();
        reply.accept(outcome);
    }
}
