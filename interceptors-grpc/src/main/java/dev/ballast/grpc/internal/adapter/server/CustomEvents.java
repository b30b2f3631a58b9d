package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Routes the events of {@code ServerCall.triggerEvent} to the attempt that triggered them. An event from an outer
 * interceptor goes to the latest attempt, or waits for the first.
 */
final class CustomEvents {
    private record Triggered(Object event, HandlerCallbacks<?, ?> by) {}

    private record Early(Object event, CallContext then) {}

    // Guarded by this, and created on first use.
    private @Nullable Queue<Triggered> triggered;
    private @Nullable List<Early> early;

    synchronized void triggered(Object event, HandlerCallbacks<?, ?> by) {
        triggered = triggered != null ? triggered : new ArrayDeque<>();
        triggered.add(new Triggered(event, by));
    }

    /** Returns the callbacks that should get an event, or null if it was stored for the first attempt. */
    synchronized @Nullable HandlerCallbacks<?, ?> receiver(Object event, ServerExchange<?, ?> exchange) {
        if (triggered != null && triggered.stream().anyMatch(own -> own.event() == event)) {
            // Events keep their order, so an outer interceptor has swallowed any before this one.
            Triggered next = triggered.remove();
            while (next.event() != event) {
                next = triggered.remove();
            }
            return next.by();
        }
        if (exchange.hadAttempt()) {
            return exchange.latestCallbacks();
        }
        early = early != null ? early : new ArrayList<>();
        early.add(new Early(event, exchange.atStart().now()));
        return null;
    }

    /** Passes the stored events to the first attempt. */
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
