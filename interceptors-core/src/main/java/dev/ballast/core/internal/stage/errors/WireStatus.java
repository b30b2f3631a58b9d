package dev.ballast.core.internal.stage.errors;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.text.TrailerSize;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Makes a failure fit to send. A default client resets a call whose trailers pass 8 KiB, and so loses its code. */
final class WireStatus {
    /** Leaves room for the transport's own headers and those of outer interceptors. */
    private static final int LIMIT = TrailerSize.LIMIT - 1024;

    private static final int SHORTEST_CUT = 256;

    private WireStatus() {}

    /** Cuts the description to the room that is left, and drops details that can never fit. */
    static Outcome fit(Outcome outcome) {
        Status status = outcome.status();
        Metadata trailers = outcome.trailers();
        String description = Objects.requireNonNullElse(status.getDescription(), "");
        int room = LIMIT - size(trailers);
        if (trailers != null && room < SHORTEST_CUT && trailers.containsKey(TrailerSize.DETAILS)) {
            trailers = Outcome.copyOf(trailers);
            trailers.discardAll(TrailerSize.DETAILS);
            String note = " (details left out: too large)";
            status = status.withDescription(cut(description, LIMIT - size(trailers) - note.length()) + note);
        } else if (!description.isEmpty()) {
            status = status.withDescription(cut(description, room));
        }
        return outcome.withStatus(status, trailers);
    }

    private static String cut(String description, int room) {
        int left = Math.max(room, SHORTEST_CUT);
        if (description.length() * 9L <= left) {
            return description;
        }
        for (int i = 0; i < description.length(); i = description.offsetByCodePoints(i, 1)) {
            left -= TrailerSize.ofDescription(description.codePointAt(i));
            if (left < 0) {
                return description.substring(0, i) + "...";
            }
        }
        return description;
    }

    private static int size(@Nullable Metadata trailers) {
        if (trailers == null) {
            return 0;
        }
        long size = 0;
        for (String name : trailers.keys()) {
            int overhead = name.length() + TrailerSize.ENTRY;
            try {
                if (name.endsWith(Metadata.BINARY_HEADER_SUFFIX)) {
                    for (byte[] value : all(trailers, Metadata.Key.of(name, Metadata.BINARY_BYTE_MARSHALLER))) {
                        size += overhead + TrailerSize.ofBinary(value.length);
                    }
                } else {
                    for (String value : all(trailers, Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER))) {
                        size += overhead + value.length();
                    }
                }
            } catch (RuntimeException unreadable) {
                // Trailers passed on from another call may hold names, such as :status, that no key can have.
                size += overhead;
            }
        }
        return (int) Math.min(size, Integer.MAX_VALUE);
    }

    private static <T> Iterable<T> all(Metadata trailers, Metadata.Key<T> key) {
        return Objects.requireNonNullElse(trailers.getAll(key), List.of());
    }
}
