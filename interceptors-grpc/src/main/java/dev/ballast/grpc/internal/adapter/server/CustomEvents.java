package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** The events of {@code ServerCall.triggerEvent}: each belongs to the attempt that triggered it, or to the first. */
final class CustomEvents {
    private record Triggered(Object event, HandlerRun<?, ?> by) {}

    private record Early(Object event, CallContext then) {}

    // Guarded by this, and made when first needed.
    private @Nullable Queue<Triggered> triggered;
    private @Nullable List<Early> early;

    synchronized void triggered(Object event, HandlerRun<?, ?> by) {
        triggered = triggered != null ? triggered : new ArrayDeque<>();
        triggered.add(new Triggered(event, by));
    }

    /** The run to give an event to, or null if it is kept for the first. */
    synchronized @Nullable HandlerRun<?, ?> receiver(Object event, ServerExchange<?, ?> exchange) {
        if (triggered != null && triggered.stream().anyMatch(own -> own.event() == event)) {
            // Events keep their order, so an outer interceptor has swallowed any before this one.
            Triggered next = triggered.remove();
            while (next.event() != event) {
                next = triggered.remove();
            }
            return next.by();
        }
        if (exchange.hadAttempt()) {
            return exchange.latestRun();
        }
        early = early != null ? early : new ArrayList<>();
        early.add(new Early(event, exchange.atStart().now()));
        return null;
    }

    /** Gives an attempt that has started the events that came before any had. */
    void handOver(BiConsumer<Object, CallContext> listener) {
        List<Early> kept;
        synchronized (this) {
            kept = early;
            early = null;
        }
        if (kept != null) {
            kept.forEach(each -> listener.accept(each.event(), each.then()));
        }
    }
}
