package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import java.util.ArrayDeque;
import java.util.Objects;
import java.util.Queue;
import java.util.function.BiFunction;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** A server's threads, with an unbounded queue before the interceptors. A call keeps its thread while its handler blocks. */
final class FixedExecutor implements Endpoint {
    private record Task(Request request, long arrived, Reply reply) {}

    private final Queue<Task> waiting = new ArrayDeque<>();
    private final Environment time;
    private final Endpoint server;
    private int free;
    private @Nullable Task starting;
    private boolean draining;

    /** {@code server} puts the interceptors around a handler, and is given the age of the call that it starts. */
    FixedExecutor(
            int threads, Environment time, Endpoint handler, BiFunction<Endpoint, LongSupplier, Endpoint> server) {
        this.free = threads;
        this.time = time;
        this.server = server.apply(
                (request, reply) -> block(handler, request, reply),
                () -> time.now() - Objects.requireNonNull(starting).arrived());
    }

    @Override
    public void call(Request request, Reply reply) {
        waiting.add(new Task(request, time.now(), reply));
        drain();
    }

    private void drain() {
        if (draining) {
            return;
        }
        draining = true;
        while (free > 0 && !waiting.isEmpty()) {
            Task task = waiting.remove();
            starting = task;
            server.call(task.request(), task.reply());
        }
        starting = null;
        draining = false;
    }

    /** A call that has waited in a bulkhead runs on a thread of the chain's own. */
    private void block(Endpoint handler, Request request, Reply reply) {
        int threads = draining ? 1 : 0;
        free -= threads;
        handler.call(request, outcome -> {
            reply.accept(outcome);
            free += threads;
            drain();
        });
    }
}
