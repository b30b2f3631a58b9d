package dev.ballast.grpc.internal.proxy;

import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.IntConsumer;

/** Flow control for one direction: the source is asked for a message only when the sink has room for it. */
final class Valve {
    private final boolean oneMessage;
    private final IntConsumer source;
    private final BooleanSupplier sinkIsReady;
    private final AtomicBoolean waiting = new AtomicBoolean();

    Valve(boolean oneMessage, IntConsumer source, BooleanSupplier sinkIsReady) {
        this.oneMessage = oneMessage;
        this.source = source;
        this.sinkIsReady = sinkIsReady;
    }

    /** Asks for the first message; where one is all there may be, for two, so that a second is noticed. */
    void open() {
        source.accept(oneMessage ? 2 : 1);
    }

    /** Called after a message was passed on. */
    void passed() {
        waiting.set(!oneMessage);
        resume();
    }

    /** Called, from any thread, when the sink may have room again. */
    void resume() {
        if (waiting.get() && sinkIsReady.getAsBoolean() && waiting.getAndSet(false)) {
            source.accept(1);
        }
    }
}
