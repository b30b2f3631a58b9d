package dev.ballast.core.internal.stage.errors;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.text.TrailerSize;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Shrinks a failure to fit the trailers. Above 8 KiB a default client resets the call and loses the status code. */
final class WireStatus {
    /** Leaves room for the transport's own headers and those of outer interceptors. */
    private static final int MAX_BYTES = TrailerSize.LIMIT - 1024;

    private static final int MIN_DESCRIPTION_BYTES = 256;

    private WireStatus() {}

    /** Truncates the description to the free space, and drops the status details if they leave too little. */
    static Outcome fit(Outcome outcome) {
        Status status = outcome.status();
        Metadata trailers = outcome.trailers();
        String description = Objects.requireNonNullElse(status.getDescription(), "");
        int freeBytes = MAX_BYTES - size(trailers);
        if (trailers != null && freeBytes < MIN_DESCRIPTION_BYTES && trailers.containsKey(TrailerSize.DETAILS)) {
            trailers = Outcome.copyOf(trailers);
            trailers.discardAll(TrailerSize.DETAILS);
            String note = " (details left out: too large)";
            status = status.withDescription(truncate(description, MAX_BYTES - size(trailers) - note.length()) + note);
        } else if (!description.isEmpty()) {
            status = status.withDescription(truncate(description, freeBytes));
        }
        return outcome.withStatus(status, trailers);
    }

    private static String truncate(String description, int freeBytes) {
        int remaining = Math.max(freeBytes, MIN_DESCRIPTION_BYTES);
        // One char takes at most 9 bytes on the wire: 3 in UTF-8, each percent-encoded.
        if (description.length() * 9L <= remaining) {
            return description;
        }
        for (int i = 0; i < description.length(); i = description.offsetByCodePoints(i, 1)) {
            remaining -= TrailerSize.ofDescription(description.codePointAt(i));
            if (remaining < 0) {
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
