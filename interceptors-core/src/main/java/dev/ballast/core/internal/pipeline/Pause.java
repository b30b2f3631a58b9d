package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.time.CancellableTimer;
import dev.ballast.core.internal.time.Environment;
import java.util.function.Consumer;

/** Delays a call. If the call is cancelled meanwhile, the timer is cancelled and the reply gets that outcome. */
public final class Pause implements Waiter {
    private final Reply reply;
    private final CancellableTimer timer = new CancellableTimer();

    private Pause(Reply reply) {
        this.reply = reply;
    }

    /** When the delay is over, {@code over} runs on a shared thread. It must {@link Call#resume} the given waiter. */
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
