package dev.ballast.grpc.internal.proxy;

import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.IntConsumer;

/** Flow control for one direction: requests the next message from the source only when the sink is ready. */
final class FlowController {
    private final boolean singleMessage;
    private final IntConsumer source;
    private final BooleanSupplier sinkIsReady;
    private final AtomicBoolean requestDue = new AtomicBoolean();

    FlowController(boolean singleMessage, IntConsumer source, BooleanSupplier sinkIsReady) {
        this.singleMessage = singleMessage;
        this.source = source;
        this.sinkIsReady = sinkIsReady;
    }

    /** Requests the first message. If only one is allowed, requests two, so that an illegal second one is noticed. */
    void start() {
        source.accept(singleMessage ? 2 : 1);
    }

    void onForwarded() {
        requestDue.set(!singleMessage);
        requestIfReady();
    }

    /** Requests the next message if one is due and the sink is ready. May be called from any thread. */
    void requestIfReady() {
        if (requestDue.get() && sinkIsReady.getAsBoolean() && requestDue.getAndSet(false)) {
            source.accept(1);
        }
    }
}
