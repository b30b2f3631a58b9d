package dev.ballast.grpc.internal.adapter.client;

import io.grpc.ManagedChannel;
import io.grpc.Status;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Delays a channel's shutdown while any call may still start an attempt on it. Such a call is a holder. Attempts that
 * have started need none, since the channel itself waits for them.
 */
final class Drain {
    static final Status SHUT_DOWN = Status.UNAVAILABLE.withDescription("Channel shutdown invoked");
    static final Status SHUT_DOWN_NOW = Status.UNAVAILABLE.withDescription("Channel shutdownNow invoked");

    private final ManagedChannel channel;
    private final Set<DrainingCall<?, ?>> holders = ConcurrentHashMap.newKeySet();

    /** The number of holders, plus one until {@link #shutdown}. At zero, the channel is shut down. */
    private final AtomicInteger references = new AtomicInteger(1);

    private final AtomicBoolean shutDown = new AtomicBoolean();
    private volatile boolean shutDownNow;

    Drain(ManagedChannel channel) {
        this.channel = channel;
    }

    /** Compares by identity, so a server that sends the same description does not count. */
    static boolean isShutdownStatus(Status status) {
        return status.equals(SHUT_DOWN) || status.equals(SHUT_DOWN_NOW);
    }

    void hold(DrainingCall<?, ?> holder) {
        references.incrementAndGet();
        holders.add(holder);
    }

    /** Does nothing if the holder was released before. */
    void release(DrainingCall<?, ?> holder) {
        if (holders.remove(holder)) {
            dropReference();
        }
    }

    void shutdown() {
        if (shutDown.compareAndSet(false, true)) {
            dropReference();
        }
    }

    void shutdownNow() {
        shutDownNow = true;
        shutdown();
        channel.shutdownNow();
        holders.forEach(DrainingCall::abort);
    }

    boolean isShutdownNow() {
        return shutDownNow;
    }

    boolean isShutdown() {
        return shutDown.get() || channel.isShutdown();
    }

    private void dropReference() {
        if (references.decrementAndGet() == 0) {
            channel.shutdown();
        }
    }
}
