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
    private record Task(long arrived, Runnable work) {}

    private final Queue<Task> waiting = new ArrayDeque<>();
    private final Environment time;
    private final Endpoint server;
    private int free;
    private @Nullable Task starting;
    private boolean draining;

    /** {@code server} puts the interceptors around a handler, and is given the age of the call that it starts.
     *
     * @param early whether they admit a call on its headers. Its request is then a second task, whose wait they see
     */
    FixedExecutor(
            int threads,
            boolean early,
            Environment time,
            Endpoint handler,
            BiFunction<Endpoint, LongSupplier, Endpoint> server) {
        this.free = threads;
        this.time = time;
        Endpoint blocking = (request, reply) -> block(handler, request, reply);
        this.server = server.apply(
                early ? (request, reply) -> submit(() -> blocking.call(request, reply)) : blocking,
                () -> time.now() - Objects.requireNonNull(starting).arrived());
    }

    @Override
    public void call(Request request, Reply reply) {
        submit(() -> server.call(request, reply));
    }

    private void submit(Runnable work) {
        waiting.add(new Task(time.now(), work));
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
            task.work().run();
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
