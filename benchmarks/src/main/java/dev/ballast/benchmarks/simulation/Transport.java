package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import java.util.ArrayDeque;
import java.util.Queue;

/**
 * A server's event loop, which shares the processors with its handlers. Many handlers starve it, and calls then wait in
 * the sockets. The server cannot see that wait, since it counts a call's timeout from the moment that it reads the call.
 */
final class Transport implements Endpoint {
    /** The nanoseconds of a processor that it takes to read a call and to write its answer. */
    private static final long WORK = 300_000;

    private record Unread(Request request, long arrived, Reply reply) {}

    private final Queue<Unread> socket = new ArrayDeque<>();
    private final Processors processors;
    private final Environment time;
    private final Endpoint server;

    Transport(Processors processors, Environment time, Endpoint server) {
        this.processors = processors;
        this.time = time;
        this.server = server;
    }

    @Override
    public void call(Request request, Reply reply) {
        socket.add(new Unread(request, time.now(), reply));
        if (socket.size() == 1) {
            processors.compute(WORK, this::read);
        }
    }

    private void read() {
        Unread first = socket.remove();
        if (!socket.isEmpty()) {
            processors.compute(WORK, this::read);
        }
        Request sent = first.request();
        long deadline = sent.deadline() + time.now() - first.arrived();
        server.call(new Request(sent.kind(), sent.caller(), sent.work(), deadline), first.reply());
    }
}
