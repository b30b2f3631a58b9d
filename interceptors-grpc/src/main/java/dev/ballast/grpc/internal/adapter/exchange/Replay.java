package dev.ballast.grpc.internal.adapter.exchange;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;

/** Lets a message be used more than once. Messages are immutable, except where they are raw streams. */
public final class Replay {
    private final byte[] bytes;

    private Replay(byte[] bytes) {
        this.bytes = bytes;
    }

    /** What to hold in place of a message. A raw stream is read now, since its transport is about to close it. */
    public static Object keep(Object message) {
        if (!(message instanceof InputStream stream)) {
            return message;
        }
        try (stream) {
            return new Replay(stream.readAllBytes());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The message for one use of what {@link #keep} gave. */
    public static Object use(Object kept) {
        return kept instanceof Replay replay ? new ByteArrayInputStream(replay.bytes) : kept;
    }
}
