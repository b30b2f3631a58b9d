package dev.ballast.grpc.internal.adapter.exchange;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;

/**
 * Lets several attempts use one message. Messages are immutable, except for raw {@link InputStream}s, which are copied.
 */
public final class ReusableMessage {
    private final byte[] bytes;

    private ReusableMessage(byte[] bytes) {
        this.bytes = bytes;
    }

    /** Returns what to store for a message. A raw stream is read now, because the transport is about to close it. */
    public static Object keep(Object message) {
        if (!(message instanceof InputStream stream)) {
            return message;
        }
        try (stream) {
            return new ReusableMessage(stream.readAllBytes());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Turns a result of {@link #keep} into a message for one use. */
    public static Object use(Object kept) {
        return kept instanceof ReusableMessage replay ? new ByteArrayInputStream(replay.bytes) : kept;
    }
}
