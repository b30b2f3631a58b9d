package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Queues a client's streamed requests until the attempt has started, or while another write is in progress. {@code
 * isReady} is false meanwhile, or an application that loops on it would fill the queue without bound.
 */
final class RequestStream {
    /** Orders the writes with the attempt's start and its cancel. */
    final Sequencer writes = Sequencer.entered();

    /** The queued writes, plus one until the attempt has started. */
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
        exchange.inSequence(writes, () -> {
            write.run();
            done();
        });
    }

    /** Marks a write, or the attempt's start, as finished. */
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
