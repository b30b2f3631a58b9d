package dev.ballast.grpc.internal.stage.cache;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import com.google.protobuf.MessageLite;
import java.util.Collection;
import org.jspecify.annotations.Nullable;

/** Estimates the heap that a value takes. A message's wire size will not do: two bytes can parse to an object. */
final class HeapSize {
    private static final int OBJECT = 48;
    private static final int FIELD = 8;
    private static final int OPAQUE_PER_WIRE_BYTE = 16;

    private HeapSize() {}

    static long of(@Nullable Object value) {
        if (value instanceof Message message) {
            return OBJECT
                    + (long) FIELD * message.getDescriptorForType().getFields().size()
                    + (long) OPAQUE_PER_WIRE_BYTE * message.getUnknownFields().getSerializedSize()
                    + of(message.getAllFields().values());
        } else if (value instanceof MessageLite lite) {
            return OBJECT + (long) OPAQUE_PER_WIRE_BYTE * lite.getSerializedSize();
        } else if (value instanceof Collection<?> values) {
            return values.stream().mapToLong(HeapSize::of).sum();
        } else if (value instanceof String text) {
            return OBJECT + text.length() * (text.chars().allMatch(c -> c < 256) ? 1L : 2L);
        } else if (value instanceof ByteString bytes) {
            return OBJECT + (long) bytes.size();
        }
        return FIELD;
    }
}
