package dev.ballast.grpc.internal.stage.cache;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import com.google.protobuf.MessageLite;
import java.util.Collection;
import org.jspecify.annotations.Nullable;

/** Estimates a value's heap size. The wire size is far too low, because two bytes can parse into a whole object. */
final class HeapSize {
    private static final int OBJECT_BYTES = 48;
    private static final int FIELD_BYTES = 8;
    /** For lite messages and unknown fields, whose structure is not inspected. */
    private static final int HEAP_BYTES_PER_WIRE_BYTE = 16;

    private HeapSize() {}

    static long of(@Nullable Object value) {
        if (value instanceof Message message) {
            return OBJECT_BYTES
                    + (long) FIELD_BYTES
                            * message.getDescriptorForType().getFields().size()
                    + (long) HEAP_BYTES_PER_WIRE_BYTE
                            * message.getUnknownFields().getSerializedSize()
                    + of(message.getAllFields().values());
        } else if (value instanceof MessageLite lite) {
            return OBJECT_BYTES + (long) HEAP_BYTES_PER_WIRE_BYTE * lite.getSerializedSize();
        } else if (value instanceof Collection<?> values) {
            return values.stream().mapToLong(HeapSize::of).sum();
        } else if (value instanceof String text) {
            return OBJECT_BYTES + text.length() * (text.chars().allMatch(c -> c < 256) ? 1L : 2L);
        } else if (value instanceof ByteString bytes) {
            return OBJECT_BYTES + (long) bytes.size();
        }
        return FIELD_BYTES;
    }
}
