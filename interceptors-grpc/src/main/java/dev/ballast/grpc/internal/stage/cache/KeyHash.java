package dev.ballast.grpc.internal.stage.cache;

import com.google.common.hash.HashFunction;
import com.google.common.hash.Hasher;
import com.google.common.hash.Hashing;
import com.google.protobuf.ByteString;
import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.Descriptors;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import com.google.protobuf.MessageLite;
import dev.ballast.grpc.internal.descriptor.MessageTypes;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.security.SecureRandom;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/**
 * Hashes requests and callers with SipHash and a secret key. With {@code hashCode}, a caller could flood the cache with
 * colliding strings.
 */
final class KeyHash {
    private final HashFunction function;
    private final ConcurrentMap<Descriptor, Boolean> containsMapByType = new ConcurrentHashMap<>();

    KeyHash() {
        SecureRandom secret = new SecureRandom();
        function = Hashing.sipHash24(secret.nextLong(), secret.nextLong());
    }

    /** Equal values have equal hashes, as do a generated message and the equal {@code DynamicMessage}. */
    long of(@Nullable Object value) {
        if (value instanceof Message message && containsMap(message.getDescriptorForType())) {
            return ofFields(message);
        } else if (value instanceof MessageLite message) {
            return ofBytes(message);
        } else if (value instanceof String text) {
            return function.hashUnencodedChars(text).asLong();
        } else if (value instanceof ByteString bytes) {
            return function.hashBytes(bytes.asReadOnlyByteBuffer()).asLong();
        } else if (value instanceof Long number) {
            return function.hashLong(number).asLong();
        } else if (value instanceof Double number) {
            return function.hashLong(Double.doubleToLongBits(number)).asLong();
        } else if (value instanceof Descriptors.EnumValueDescriptor constant) {
            return constant.getNumber();
        } else if (value instanceof List<?> items) {
            Hasher hasher = function.newHasher();
            put(hasher, items);
            return hasher.hash().asLong();
        }
        return Objects.hashCode(value);
    }

    /** Feeds nested lists into one hasher, because creating a hasher costs more than hashing a few values. */
    private void put(Hasher hasher, @Nullable Object value) {
        if (value instanceof List<?> items) {
            hasher.putInt(items.size());
            for (Object item : items) {
                put(hasher, item);
            }
        } else if (value instanceof String text) {
            hasher.putInt(text.length()).putUnencodedChars(text);
        } else {
            hasher.putLong(of(value));
        }
    }

    private boolean containsMap(Descriptor root) {
        Boolean cached = containsMapByType.get(root);
        return cached != null
                ? cached
                : containsMapByType.computeIfAbsent(
                        root,
                        same -> MessageTypes.within(root).stream()
                                .anyMatch(type -> type.getOptions().getMapEntry()));
    }

    /** Hashes field by field to ignore the order of map entries, which a dynamic message cannot serialize sorted. */
    private long ofFields(Message message) {
        Hasher hasher = function.newHasher().putBytes(message.getUnknownFields().toByteArray());
        for (Map.Entry<FieldDescriptor, Object> field : message.getAllFields().entrySet()) {
            hasher.putInt(field.getKey().getNumber());
            hasher.putLong(
                    field.getKey().isMapField()
                            ? ((List<?>) field.getValue())
                                    .stream()
                                            .mapToLong(entry -> ofMapEntry((Message) entry))
                                            .sum()
                            : of(field.getValue()));
        }
        return hasher.hash().asLong();
    }

    private long ofMapEntry(Message entry) {
        return of(entry.getDescriptorForType().getFields().stream()
                .map(entry::getField)
                .toList());
    }

    private long ofBytes(MessageLite message) {
        byte[] bytes = new byte[message.getSerializedSize()];
        CodedOutputStream out = CodedOutputStream.newInstance(bytes);
        out.useDeterministicSerialization();
        try {
            message.writeTo(out);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return function.hashBytes(bytes).asLong();
    }
}
