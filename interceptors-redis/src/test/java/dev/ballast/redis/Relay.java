package dev.ballast.redis;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URI;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;

/** Stands in front of a port on loopback as a load balancer does, and fails in the ways that one does. */
final class Relay implements AutoCloseable {
    final AtomicInteger accepted = new AtomicInteger();
    final AtomicInteger open = new AtomicInteger();

    private final ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
    private final AtomicBoolean hangUp = new AtomicBoolean();
    private volatile int silentUpTo;

    Relay(int target) throws IOException {
        TlsFront.aside(() -> {
            while (true) {
                Socket client = listener.accept();
                Socket server = new Socket(InetAddress.getLoopbackAddress(), target);
                open.incrementAndGet();
                int number = accepted.incrementAndGet();
                TlsFront.aside(() -> passRequests(number, client, server));
                TlsFront.aside(() -> {
                    try (client) {
                        return server.getInputStream().transferTo(client.getOutputStream());
                    }
                });
            }
        });
    }

    private Void passRequests(int number, Socket client, Socket server) throws IOException {
        try (client;
                server) {
            byte[] bytes = new byte[4096];
            while (true) {
                int length = client.getInputStream().read(bytes);
                if (length < 0 || hangUp.getAndSet(false)) {
                    return null;
                }
                if (number > silentUpTo) {
                    server.getOutputStream().write(bytes, 0, length);
                }
            }
        } finally {
            open.decrementAndGet();
        }
    }

    URI uri() {
        return URI.create("redis://127.0.0.1:" + listener.getLocalPort());
    }

    void hangUpOnNextRequest() {
        hangUp.set(true);
    }

    /** The first so many connections stay open, and pass nothing on from now on. */
    void silenceFirst(int connections) {
        silentUpTo = connections;
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }
}
