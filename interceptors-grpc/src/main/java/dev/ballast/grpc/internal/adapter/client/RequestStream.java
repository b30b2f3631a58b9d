package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The writes of a call that streams its requests. They wait here until its one attempt has started, or while another
 * write is under way. The call is not ready meanwhile, or a loop on {@code isReady} would pile writes up without end.
 */
final class RequestStream {
    /** Orders the writes with the attempt's start and its cancel. */
    final Sequencer writes = Sequencer.entered();

    /** Starts at one, for the attempt's start. */
    private final AtomicInteger pending = new AtomicInteger(1);

    private final AtomicBoolean owesReady = new AtomicBoolean();
    private final Exchange exchange;
    private final Runnable onReady;

    /** {@code onReady} runs when the writes have drained after {@link #isDrained} was false. */
    RequestStream(Exchange exchange, Runnable onReady) {
        this.exchange = exchange;
        this.onReady = onReady;
    }

    void write(Runnable write) {
        pending.incrementAndGet();
        exchange.inTurn(writes, () -> {
            write.run();
            done();
        });
    }

    /** Counts off a write, or the attempt's start. */
    void done() {
        if (pending.decrementAndGet() == 0 && owesReady.get() && owesReady.getAndSet(false)) {
            onReady.run();
        }
    }

    boolean isDrained() {
        if (pending.get() == 0) {
            return true;
        }
        owesReady.set(true);
        return pending.get() == 0;
    }
}
